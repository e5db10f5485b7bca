// Whether requests were served as they were before the first fault. Each name is judged alone, or
// the others would dilute a route that stays dead.
import { sum, sumByName } from "../aggregate/counts.js";
import { Histogram } from "../histogram/histogram.js";
import {
  EDGE_MS,
  mergeRequestCounts,
  type RequestCounts,
  type RequestName,
  type Second,
} from "./second-log.js";

/** A success is slow beyond twice the usual median and 10 ms, and very slow beyond twice the usual p90 and 50 ms. */
const LATENCY_FACTOR = 2;
const LATENCY_SLACK_MS = { slow: 10, verySlow: 50 };
/** Of the successes, on top of the usual fraction. One pause of the machine can delay a quarter of a few seconds. */
const MOST_FRACTIONS = { slow: 0.5, verySlowInASecond: 0.1, verySlowOverall: 0.25 };
/** Among many seconds, some have a few more errors by chance. */
const ERROR_RATE_SLACK = { second: 0.05, overall: 0.005, relative: 0.5 };
/** A closed loop loses few requests to a connection that hangs for ever, so timeouts get no slack beyond these. */
const STRAY_TIMEOUTS = 2;
const FEWEST_EXPECTED_EVENTS = 10;
const DEVIATIONS = 3;

const TALLIED = ["ok", "failed", "timeouts", "slow", "verySlow", "events", "eventsDue"] as const;
export type Tally = Record<(typeof TALLIED)[number], number>;

export const addTallies = (parts: readonly Tally[]): Tally => sumByName(parts, TALLIED);

interface Usual {
  tally: Tally;
  limitsMs: [slow: number, verySlow: number];
  eventsPerMs: number;
}

export const countsIn = (
  seconds: readonly Second[],
  names: readonly RequestName[],
): RequestCounts =>
  mergeRequestCounts(
    seconds.flatMap(({ requests }) => names.flatMap((n) => requests.get(n) ?? [])),
  );

export const durationMsOf = (seconds: readonly Second[]): number =>
  sum(seconds, ({ startMs, endMs }) => endMs - startMs);

function tallyOf(counts: RequestCounts, limitsMs: Usual["limitsMs"], eventsDue = 0): Tally {
  const latencies = Histogram.from(counts.okHistogram);
  const [slow = 0, verySlow = 0] = latencies.countsUpTo(limitsMs).map((n) => latencies.count - n);
  const { ok, failed, timeouts, events } = counts;
  return { ok, failed, timeouts, slow, verySlow, events, eventsDue };
}

function usualOf(seconds: readonly Second[], name: RequestName): Usual {
  const counts = countsIn(seconds, [name]);
  const { p50 = Number.MAX_VALUE, p90 = p50 } = Histogram.summaryOf(counts.okHistogram) ?? {};
  const limitsMs: Usual["limitsMs"] = [
    LATENCY_FACTOR * p50 + LATENCY_SLACK_MS.slow,
    LATENCY_FACTOR * p90 + LATENCY_SLACK_MS.verySlow,
  ];
  const eventsPerMs = counts.events / Math.max(1, durationMsOf(seconds));
  return { tally: tallyOf(counts, limitsMs), limitsMs, eventsPerMs };
}

export type Symptom = "failed" | "timeouts" | "slow" | "verySlow" | "silent";
type Part = [count: number, of: number];

/** How many showed the symptom, out of those that could. */
export function partOf(tally: Tally, symptom: Symptom): Part {
  if (symptom === "silent") return [Math.max(0, tally.eventsDue - tally.events), tally.eventsDue];
  const isOfSuccesses = symptom === "slow" || symptom === "verySlow";
  return [tally[symptom], tally.ok + (isOfSuccesses ? 0 : tally.failed)];
}

/** Whether a count is higher than the usual fraction, its slack and chance together explain. Chance is reckoned for a fraction of at least `leastLikely`. */
function isExcess(
  [count, of]: Part,
  [usualCount, usualOf]: Part,
  slack: number,
  leastLikely = 0,
): boolean {
  const usual = usualCount / Math.max(1, usualOf);
  // A short baseline can miss what is rare, the more so for a rare request.
  const isSeen = usualOf > 0 && usualCount + leastLikely > 0;
  const ofBoth = isSeen ? (usualCount + count) / (usualOf + of) : 0;
  const likely = Math.max(
    (usualCount + 0.5) / (usualOf + 1),
    Math.min(Math.max(leastLikely, ofBoth), 0.5),
  );
  const variance = of * likely * (1 - likely) * (isSeen ? 1 + of / usualOf : 1);
  // Where few requests are sent, chance would excuse even the failure of them all.
  const chance = Math.min(DEVIATIONS * Math.sqrt(variance), of > 2 ? of / 2 : of);
  return count > of * (usual + slack) + chance;
}

/** How each request was served before the first fault. */
export class Baseline {
  private readonly usual = new Map<string, Usual>();
  private readonly errorRate: number;

  constructor(readonly seconds: readonly Second[]) {
    const all = seconds.flatMap(({ requests }) => [...requests.values()]);
    this.errorRate =
      sum(all, ({ failed }) => failed) /
      Math.max(
        1,
        sum(all, (each) => each.ok + each.failed),
      );
  }

  /** `eventsFraction` is how many of the usual events are due, as under a lower load. */
  tally(second: Second, name: RequestName, streamEndMs: number, eventsFraction = 1): Tally {
    const { limitsMs, eventsPerMs } = this.of(name);
    const dueMs = second.endMs <= streamEndMs + EDGE_MS ? second.endMs - second.startMs : 0;
    return tallyOf(countsIn([second], [name]), limitsMs, eventsFraction * eventsPerMs * dueMs);
  }

  /** The ways in which these requests were not served as before. */
  symptoms(name: RequestName, tally: Tally, span: "second" | "overall"): Symptom[] {
    const usual = this.of(name).tally;
    const exceeds = (symptom: Symptom, slack: number, leastLikely: number): boolean =>
      isExcess(partOf(tally, symptom), partOf(usual, symptom), slack, leastLikely);
    const relativeSlack = (symptom: Symptom): number =>
      (ERROR_RATE_SLACK.relative * partOf(usual, symptom)[0]) /
      Math.max(1, usual.ok + usual.failed);
    // Limits that come from a few requests are uncertain themselves.
    const leastSlow = 2 / Math.max(1, usual.ok);
    const { slow, verySlowInASecond, verySlowOverall } = MOST_FRACTIONS;
    const has: Record<Symptom, boolean> = {
      failed: exceeds("failed", ERROR_RATE_SLACK[span] + relativeSlack("failed"), this.errorRate),
      timeouts:
        tally.timeouts > STRAY_TIMEOUTS && exceeds("timeouts", relativeSlack("timeouts"), 0),
      slow: exceeds("slow", slow, leastSlow),
      verySlow: exceeds(
        "verySlow",
        span === "second" ? verySlowInASecond : verySlowOverall,
        leastSlow,
      ),
      silent: tally.eventsDue >= FEWEST_EXPECTED_EVENTS && tally.events < tally.eventsDue / 2,
    };
    return (Object.keys(has) as Symptom[]).filter((symptom) => has[symptom]);
  }

  /** By the names' text, since the log of a later load has its own objects for them. */
  private of({ stream, name }: RequestName): Usual {
    const key = `${stream} ${name}`;
    const known = this.usual.get(key);
    if (known) return known;
    const own = this.seconds
      .flatMap(({ requests }) => [...requests.keys()])
      .find((each) => each.stream === stream && each.name === name);
    const usual = usualOf(this.seconds, own ?? { stream, name });
    this.usual.set(key, usual);
    return usual;
  }
}
