// A closed loop sends nothing while it waits, so its counts and percentiles hide an outage
// (coordinated omission). Here thresholds are held against the fraction of the time instead.

import { formatNumber, formatQuantity } from "../../common/quantities.js";
import { sum } from "../aggregate/counts.js";
import type { Outage } from "../schema/result.js";
import type { WaitLimit } from "./expectations.js";
import {
  fromSecond,
  type Incident,
  overlapMs,
  type StreamCase,
  secondsOutOf,
  windowMsOf,
} from "./stream-case.js";
import {
  DEFAULT_LIMIT_MS,
  LEAST_TOTAL_MS,
  STALL_FACTORS,
  toleratedMs,
  usualResponseMs,
} from "./usual-waits.js";

/** Fewer failures in a row come by chance. */
const FEWEST_FAILURES = 5;
/** Fewer requests may each have been slow by chance, with the service up. */
const FEWEST_HELD_REQUESTS = 4;
const ASKING_AGAIN_MS = 200;
/** Of the time of a closed loop's connections, while the others went on. */
const MOST_FRACTION_IN_TIMEOUTS = 0.2;

const EXPECTING_WAITS =
  'If such waits are expected, say how long they may be with a threshold, like "max < 10s".';
const CLOSED_LOOP_NOTE = "A closed loop sends nothing while it waits, so its figures hide this.";

interface RoundOutage extends Outage {
  round: number;
  inWindowMs: number;
  /** Requests in flight at the end are awaited, so an outage can outlast the load. */
  afterWindowMs: number;
}

const totalMs = (outages: readonly RoundOutage[]): number =>
  sum(outages, (each) => each.durationMs);

/** One of few users lost one request, as the scenario allows, and was answered on asking again. */
function isAllowedTimeout(outage: RoundOutage, { facts, expectations }: StreamCase): boolean {
  const { count, timeouts, requests, durationMs, afterWindowMs } = outage;
  return (
    timeouts === count &&
    requests < FEWEST_HELD_REQUESTS * count &&
    afterWindowMs === 0 &&
    durationMs / count <= facts.timeoutMs + ASKING_AGAIN_MS &&
    expectations.outageFraction("timeout") !== undefined
  );
}

function unplannedOutages({ rounds, facts }: StreamCase): RoundOutage[] {
  return rounds.flatMap(({ round, outages = [], window, planned }) =>
    outages.map((outage) => {
      const { startMs, count, sent } = outage;
      const period = { startMs, endMs: startMs + outage.durationMs / count };
      const durationMs = outage.durationMs - count * overlapMs(period, ...planned);
      const inWindowMs = Math.min(durationMs, count * overlapMs(period, window));
      // The wait for an open loop's last request, which may be lost by chance, shows no outage.
      const isLastWait = facts.loop === "open" && sent < FEWEST_FAILURES * count;
      const afterWindowMs = isLastWait ? 0 : durationMs - inWindowMs;
      return {
        ...outage,
        durationMs: inWindowMs + afterWindowMs,
        round,
        inWindowMs,
        afterWindowMs,
      };
    }),
  );
}

function beyondHiccups(outages: readonly RoundOutage[]): RoundOutage[] {
  return outages.filter(
    ({ round }) => totalMs(outages.filter((each) => each.round === round)) >= LEAST_TOTAL_MS,
  );
}

const watchedMs = (outages: readonly RoundOutage[], stream: StreamCase): number =>
  windowMsOf(stream) + sum(outages, (each) => each.afterWindowMs);

function extentOf(outages: readonly RoundOutage[], stream: StreamCase): string {
  const inWindowMs = sum(outages, (each) => each.inWindowMs);
  return inWindowMs >= 0.1 * windowMsOf(stream)
    ? secondsOutOf(inWindowMs, windowMsOf(stream))
    : secondsOutOf(totalMs(outages), watchedMs(outages, stream));
}

function timesOf(outages: readonly RoundOutage[], stream: StreamCase): string {
  const [{ startMs = 0, round = 1 } = {}] = outages;
  const count = sum(outages, (each) => each.count);
  const first = count > 1 ? `in ${formatNumber(count)} stretches, the first ` : "";
  return `${extentOf(outages, stream)}, ${first}${fromSecond(startMs, round, stream)}`;
}

function unanswered(
  outages: RoundOutage[],
  stream: StreamCase,
  broken: WaitLimit[] = [],
): Incident {
  const note = stream.facts.loop === "open" ? "" : ` ${CLOSED_LOOP_NOTE}`;
  return {
    sentence: `Nothing was answered for ${timesOf(outages, stream)}.${note}`,
    undermines: {
      outcomes: broken.map(({ outcome }) => outcome),
      note: `it leaves out that nothing was answered for ${extentOf(outages, stream)}`,
    },
  };
}

/** The failure that fills an outage. Undefined if its requests were answered in the end. */
function failureIn(
  { failed, timeouts, failure, count }: Outage,
  { facts }: StreamCase,
): string | undefined {
  if (failed >= FEWEST_FAILURES * count && failed > timeouts) return failure ?? "other";
  return timeouts >= (facts.loop === "open" ? FEWEST_FAILURES : 1) * count ? "timeout" : undefined;
}

/** Outages in which requests failed, beyond what the thresholds on errors admit. */
function failingOutages(all: readonly RoundOutage[], stream: StreamCase): Incident[] {
  const failures = new Set(all.flatMap((outage) => failureIn(outage, stream) ?? []));
  return [...failures].flatMap((failure): Incident[] => {
    const fraction = stream.expectations.outageFraction(failure);
    // Where every request is sent whatever happens, the threshold has seen all of these failures.
    if (fraction !== undefined && stream.facts.loop !== "closed") return [];
    const outages = beyondHiccups(all.filter((each) => failureIn(each, stream) === failure));
    const failingMs = sum(
      outages,
      ({ durationMs, failed, timeouts, requests }) =>
        durationMs * Math.min(1, (failed + timeouts) / requests),
    );
    if (failingMs <= toleratedMs(fraction, watchedMs(outages, stream))) return [];
    if (failure === "timeout") return [unanswered(outages, stream)];
    return [
      {
        sentence: `Requests failed (${failure}) for ${timesOf(outages, stream)}.`,
        isOfErrors: true,
      },
    ];
  });
}

/** Outages in which requests were kept waiting, beyond the limits on time. */
function stalls(all: readonly RoundOutage[], stream: StreamCase): Incident[] {
  const { facts, expectations } = stream;
  const limits = expectations.limitsOn("response", "first event");
  const hidesTimeouts = facts.loop !== "open" && limits.length > 0;
  const countsTimeouts = hidesTimeouts || expectations.outageFraction("timeout") === undefined;
  const waits = all.filter((outage) => {
    const failure = failureIn(outage, stream);
    if (failure) return failure === "timeout" && countsTimeouts;
    return 2 * (outage.failed + outage.timeouts) < outage.requests;
  });
  if (waits.length === 0) return [];
  const usualMs = usualResponseMs(stream, limits.length > 0);
  const over = (limitMs: number, factor: number): { outages: RoundOutage[]; excessMs: number } => {
    const isStall = ({ durationMs, count, requests }: Outage): boolean => {
      const isFew = requests < FEWEST_HELD_REQUESTS * count;
      return (
        durationMs / count >
        Math.max(limitMs, usualMs * (isFew ? STALL_FACTORS.ofFewRequests : factor))
      );
    };
    const outages = beyondHiccups(waits.filter(isStall));
    return {
      outages,
      excessMs: sum(outages, ({ durationMs, count }) => durationMs - count * limitMs),
    };
  };
  const measures =
    limits.length > 0
      ? limits.map((limit) => ({ limit, ...over(limit.limitMs, STALL_FACTORS.withLimit) }))
      : [{ limit: undefined, ...over(DEFAULT_LIMIT_MS, STALL_FACTORS.withoutLimit) }];
  const broken = measures.filter(({ limit, outages, excessMs }) => {
    const ofMs = watchedMs(outages, stream);
    // Requests that may time out may also be late.
    const asTimeoutsMs = limit ? 0 : (expectations.outageFraction("timeout") ?? 0) * ofMs;
    return excessMs > Math.max(asTimeoutsMs, toleratedMs(limit?.fraction, ofMs));
  });
  if (broken[0]) {
    const { outages, limit } = broken[0];
    const brokenLimits = broken.flatMap((each) => each.limit ?? []);
    const incident = unanswered(outages, stream, brokenLimits);
    const wasOnlyLate = !limit && outages.every(({ timeouts }) => timeouts === 0);
    return [wasOnlyLate ? { ...incident, advice: EXPECTING_WAITS } : incident];
  }
  const slight = measures.find(({ outages }) => outages.length > 0);
  // An open loop's percentiles show it.
  const isHidden = facts.loop !== "open" || (slight?.excessMs ?? 0) > LEAST_TOTAL_MS;
  return slight && isHidden ? [{ ...unanswered(slight.outages, stream), isWarning: true }] : [];
}

/** Where some connections hang and the others go on, there is no outage, and as little in the counts. */
function hungConnections(stream: StreamCase): Incident[] {
  const { facts, rounds, expectations } = stream;
  if (facts.loop !== "closed" || facts.concurrency === 1 || expectations.countsTimeouts) return [];
  const waitedMs = sum(rounds, ({ errors, diagnostics = [], windowMs, planned, faults, name }) => {
    // A subscription that timed out after its first event was answered, and is judged by its silence.
    const silenced = diagnostics.filter(
      ({ code, failure }) => code === "ended-early" && failure === "timeout",
    );
    const timeouts = (errors.timeout ?? 0) - sum(silenced, ({ count }) => count);
    const own = faults?.at(-1)?.requests.filter((each) => each.stream === name) ?? [];
    const aroundFaults = sum(
      own,
      ({ before, after }) => (before?.timeouts ?? 0) + (after?.timeouts ?? 0),
    );
    return (planned.length > 0 ? aroundFaults : timeouts) * Math.min(facts.timeoutMs, windowMs);
  });
  const fraction = Math.min(1, waitedMs / (facts.concurrency * windowMsOf(stream)));
  const admitted = Math.max(MOST_FRACTION_IN_TIMEOUTS, expectations.outageFraction("timeout") ?? 0);
  const first = rounds.find(({ errors }) => errors.timeout);
  if (!(fraction > admitted) || !first || waitedMs < LEAST_TOTAL_MS) return [];
  const { startMs = 0 } = first.timeline.find(({ failed }) => failed > 0) ?? {};
  const since = fromSecond(startMs - facts.timeoutMs, first.round, stream);
  const sentence = `The connections spent ${formatQuantity(fraction, "share")} of their time on requests that were never answered, ${since}. ${CLOSED_LOOP_NOTE} Give a rate to measure how many time out, or allow them with a threshold, like "timeouts < 50".`;
  return [{ sentence }];
}

/** The most telling first. */
export function outageIncidents(stream: StreamCase): Incident[] {
  const all = unplannedOutages(stream).filter((outage) => !isAllowedTimeout(outage, stream));
  return [...stalls(all, stream), ...failingOutages(all, stream), ...hungConnections(stream)];
}
