import { mergeHistograms, peak, sum, sumByName } from "../aggregate/counts.js";
import { TimeSlots } from "../aggregate/timeline.js";
import { Histogram } from "../histogram/histogram.js";
import type { LoadUpdate, StreamUpdate } from "../schema/load-update.js";
import type { Counts } from "../schema/result.js";

/** Stands for the flows of a stream that failed although none of their requests did. */
export const WHOLE_FLOWS = "whole flows";
/** How far a stream's end may lie past a whole second without starting another. */
export const EDGE_MS = 100;
const MOST_SECONDS_UNDER_WAY = 2;

/** The requests of one name that were sent in a second. The last four are of what ended in it. */
export interface RequestCounts {
  ok: number;
  failed: number;
  timeouts: number;
  okHistogram: string;
  failedHistogram: string;
  endedOk: number;
  endedOkTotalMs: number;
  endedFailed: number;
  events: number;
}

export interface TrafficCounts {
  connections: number;
  peakOpenConnections: number;
  bytesSent: number;
  bytesReceived: number;
}

export interface RequestName {
  stream: string;
  name: string;
}

interface Slot {
  requests: Map<RequestName, RequestCounts>;
  /** By dependency. */
  traffic: Map<string, TrafficCounts>;
}

/** One second or, over ten minutes after a fault's start or end, several. */
export type Second = Slot & { startMs: number; endMs: number };

export function mergeRequestCounts(parts: readonly RequestCounts[]): RequestCounts {
  return {
    ...sumByName(parts, ["ok", "failed", "timeouts", "events"]),
    ...sumByName(parts, ["endedOk", "endedOkTotalMs", "endedFailed"]),
    okHistogram: mergeHistograms(parts.map((part) => part.okHistogram)),
    failedHistogram: mergeHistograms(parts.map((part) => part.failedHistogram)),
  };
}

export function mergeTraffic(parts: readonly TrafficCounts[]): TrafficCounts {
  return {
    ...sumByName(parts, ["connections", "bytesSent", "bytesReceived"]),
    peakOpenConnections: peak(parts, (part) => part.peakOpenConnections),
  };
}

function addInto<Key, Value>(
  into: Map<Key, Value>,
  from: Map<Key, Value>,
  merge: (parts: Value[]) => Value,
): void {
  for (const [key, value] of from) {
    const earlier = into.get(key);
    into.set(key, earlier === undefined ? value : merge([earlier, value]));
  }
}

function mergeSlots(earlier: Slot, later: Slot): Slot {
  addInto(earlier.requests, later.requests, mergeRequestCounts);
  addInto(earlier.traffic, later.traffic, mergeTraffic);
  return earlier;
}

const NOTHING = mergeRequestCounts([]);

/**
 * Each request under the second in which it was sent, in flat memory. By the second in which it
 * ended, a timeout would blame a server that has long recovered, and clear one that still hangs.
 */
export class SecondLog {
  readonly names: RequestName[] = [];
  /** Until when each stream has offered load. */
  readonly streamEndsMs = new Map<string, number>();
  private readonly subscriptions = new Set<RequestName>();
  private readonly sections: { firstSecond: number; slots: TimeSlots<Slot> }[];

  /** Single seconds are kept after each of `edgesMs`. A request that is under way at one of `startsMs` counts from then. */
  constructor(
    private readonly startsMs: readonly number[] = [],
    edgesMs: readonly number[] = [],
  ) {
    const seconds = [0, ...startsMs, ...edgesMs].map((ms) => Math.max(0, Math.floor(ms / 1000)));
    this.sections = [...new Set(seconds)]
      .sort((a, b) => a - b)
      .map((firstSecond) => ({ firstSecond, slots: new TimeSlots(mergeSlots) }));
  }

  addUpdate({ second, streams }: LoadUpdate): void {
    // A second in which nothing ended is a second all the same.
    this.add(second, {});
    for (const stream of streams) {
      this.streamEndsMs.set(stream.name, stream.windowEndMs);
      for (const { name, counts } of stream.namedRequests)
        this.addRequests(this.nameOf(stream.name, name), counts, second);
      this.addFlows(stream, second);
    }
  }

  addTraffic(dependency: string, second: number, counts: TrafficCounts): void {
    this.add(second, { traffic: new Map([[dependency, counts]]) });
  }

  seconds(): Second[] {
    return this.sections.flatMap(({ firstSecond, slots }, index) => {
      const nextMs = 1000 * (this.sections[index + 1]?.firstSecond ?? Number.POSITIVE_INFINITY);
      return slots.entries().map(({ startMs, endMs, value }) => ({
        ...value,
        startMs: 1000 * firstSecond + startMs,
        endMs: Math.min(nextMs, 1000 * firstSecond + endMs),
      }));
    });
  }

  private nameOf(stream: string, name: string): RequestName {
    const known = this.names.find((each) => each.stream === stream && each.name === name);
    return known ?? (this.names[this.names.push({ stream, name }) - 1] as RequestName);
  }

  private addRequests(name: RequestName, counts: Counts, second: number): void {
    const { requests, histograms, events, errors } = counts;
    if (requests.scheduled + events === 0) return;
    if (events > 0) this.subscriptions.add(name);
    // A subscription is served at its first event, and fails when it breaks, however long it lasts.
    const isSubscription = this.subscriptions.has(name);
    const served = Histogram.from(isSubscription ? histograms.firstEvent : histograms.ok);
    const endedFailed = requests.failed + requests.dropped;
    const ended = { endedOk: served.count, endedOkTotalMs: served.totalMs, endedFailed, events };
    this.addCounts(name, second, ended);
    const sentIn = (secondsAgo: number): number => this.sentSecond(name, second, secondsAgo);
    for (const [ago, part] of served.splitBySecond())
      this.addCounts(name, sentIn(ago), { ok: part.count, okHistogram: part.encode() });
    const untimed = isSubscription ? endedFailed : requests.dropped;
    if (untimed > 0) this.addCounts(name, sentIn(0), { failed: untimed });
    if (isSubscription) return;
    let timeoutsLeft = errors.timeout ?? 0;
    const failures = Histogram.from(histograms.failed, histograms.unanswered).splitBySecond();
    // The longest waits are the timeouts.
    for (const [ago, part] of [...failures].reverse()) {
      const timeouts = Math.min(timeoutsLeft, part.count);
      timeoutsLeft -= timeouts;
      const failed = { failed: part.count, timeouts, failedHistogram: part.encode() };
      this.addCounts(name, sentIn(ago), failed);
    }
  }

  private addFlows({ name: stream, flows, namedRequests }: StreamUpdate, second: number): void {
    if (!flows?.started) return;
    const ofRequests = sum(namedRequests, ({ counts }) => counts.requests.failed);
    const name = this.nameOf(stream, WHOLE_FLOWS);
    const counts = { ok: flows.ok, failed: Math.max(0, flows.failed - ofRequests) };
    this.addCounts(name, this.sentSecond(name, second, 0), counts);
  }

  /** The true second, or the one after it. So a recovery can seem a second late, but never early. */
  private sentSecond({ stream }: RequestName, endSecond: number, secondsAgo: number): number {
    const lastSecond = Math.ceil(((this.streamEndsMs.get(stream) ?? 0) - EDGE_MS) / 1000) - 1;
    const sent = Math.min(lastSecond, endSecond - secondsAgo);
    const starts = this.startsMs.map((ms) => Math.floor(ms / 1000));
    // One that had hung for long before a later fault is an earlier fault's doing.
    const isHitBy = (at: number): boolean =>
      at <= endSecond && (at === Math.min(...starts) || at - sent <= MOST_SECONDS_UNDER_WAY);
    return Math.max(0, sent, ...starts.filter(isHitBy));
  }

  private addCounts(name: RequestName, second: number, counts: Partial<RequestCounts>): void {
    this.add(second, { requests: new Map([[name, { ...NOTHING, ...counts }]]) });
  }

  private add(second: number, { requests = new Map(), traffic = new Map() }: Partial<Slot>): void {
    const section = this.sections.findLast(({ firstSecond }) => firstSecond <= second);
    section?.slots.add(second - section.firstSecond, { requests, traffic });
  }
}
