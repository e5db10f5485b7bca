// What it means that less load freed a service. That alone does not show a metastable failure: a
// backlog that timeouts hid, or a timer that ran out meanwhile, would look the same.
import type { FaultOutcome, LowerLoad } from "../schema/result.js";
import type { Baseline } from "./baseline.js";
import { loadEndMsOf } from "./measure-faults.js";
import { bytesPerRequest, requestsIn, trafficIn } from "./phases.js";
import type { SecondLog } from "./second-log.js";

const PLAIN_ERROR_RATE = 0.2;
const LEAST_PER_SECOND = 2;
/** Calls for each request. A plain backlog makes each call once in the end, and a retry storm two or more. */
export const EXTRA_WORK = 1.25;
const DROPPED_WORK = 0.85;
/** A dependency's pace while the service was stuck, over its usual one. */
const PACE = { idle: 0.1, working: 0.9, catchingUp: 1.02, overloaded: 1.1 };
const WAITING = { factor: 1.25, slackMs: 10 };
/** A queue keeps a dependency at its pace when the load falls, so its calls for each request rise by more. */
const QUEUED_FACTOR = 1.5;
/** Calls for each request by the end of the judged load. */
const MOST_WORK_WHEN_BEHIND = 0.9;

/** A few seconds of load could miss a few errors, or a rare request, and so seem to have freed the service. */
export function canShowFreeing({ state, requests }: FaultOutcome): boolean {
  const isPlain = (request: FaultOutcome["requests"][number]): boolean => {
    const { recovered, before, after } = request;
    if (recovered || !before || before.goodputPerSecond < LEAST_PER_SECOND) return false;
    return !after || keptWaiting(request) || after.failed >= PLAIN_ERROR_RATE * after.requests;
  };
  return state === "stuck" && requests.some(isPlain);
}

function keptWaiting({ before, after }: FaultOutcome["requests"][number]): boolean {
  if (!before?.latencyMs || !after?.latencyMs) return false;
  const limitMs = WAITING.factor * before.latencyMs.p90 + WAITING.slackMs;
  return after.latencyMs.p90 > limitMs || after.timeouts > PLAIN_ERROR_RATE * after.requests;
}

/** What happened after the judged load. */
export interface Afterwards {
  isFreed: boolean;
  holdsFullLoad: boolean;
  /** At the end, a dependency still got more calls than the lower load explains. */
  isStillBusy: boolean;
  requests: number;
  /** By dependency: its calls for each request in the first seconds of less load, if those were not enough. */
  firstCalls?: ReadonlyMap<string, number>;
  bytesSent: ReadonlyMap<string, number>;
}

/** What one dependency was asked to do. Calls are counted by the bytes sent, since answers vary more in size. */
export interface Work {
  dependency: string;
  /** For each judged request since the fault began: by the load's end, and once all had been made. */
  callsUnderLoad: number;
  callsInTheEnd: number;
  pace: number;
}

export function workOf(
  fault: FaultOutcome,
  log: SecondLog,
  baseline: Baseline,
  afterwards: Afterwards,
): Work[] {
  const since = log.seconds().filter(({ endMs }) => endMs > fault.startMs);
  const underLoad = since.filter(({ startMs }) => startMs < loadEndMsOf(log) - 500);
  const requests = requestsIn(since);
  return fault.dependencies.flatMap(({ name, before, after }) => {
    const usualBytes = bytesPerRequest(baseline.seconds, name, "bytesSent");
    if (!before || usualBytes === 0 || requests === 0) return [];
    const allBytes = trafficIn(since, name).bytesSent + (afterwards.bytesSent.get(name) ?? 0);
    // On a pipelined connection the calls were sent long ago, and only the answers show the pace.
    const paces = (["sentBytesPerSecond", "receivedBytesPerSecond"] as const).map((key) =>
      before[key] > 0 ? (after?.[key] ?? 0) / before[key] : 0,
    );
    return {
      dependency: name,
      callsUnderLoad: trafficIn(underLoad, name).bytesSent / usualBytes / requests,
      callsInTheEnd: (allBytes / usualBytes - afterwards.requests) / requests,
      pace: Math.max(...paces),
    };
  });
}

const isBehind = ({ pace, callsUnderLoad }: Work): boolean =>
  pace > PACE.catchingUp || (pace >= PACE.working && callsUnderLoad < MOST_WORK_WHEN_BEHIND);

/** Whether its calls waited for something, and were then all made. */
const wasHeldBack = ({ callsUnderLoad, callsInTheEnd }: Work): boolean =>
  callsUnderLoad < MOST_WORK_WHEN_BEHIND && callsInTheEnd >= DROPPED_WORK;

/** Whether repeating the fault can tell. A backlog, too, lasts longer under the full load. */
export const canBeSettledByRepeat = (work: readonly Work[]): boolean => !work.some(wasHeldBack);

/** `unexplained` is for a service that came back, where the proxies' counts do not say why. */
export function lowerLoadOutcome(
  fault: FaultOutcome,
  work: readonly Work[],
  { isFreed, holdsFullLoad, isStillBusy, firstCalls }: Afterwards,
): LowerLoad["outcome"] {
  const waited = fault.requests.some((each) => !each.recovered && keptWaiting(each));
  if (isFreed && !holdsFullLoad) return "fails-again";
  if (!isFreed && !(isStillBusy && waited)) return "not-freed";
  const idle = work.filter(({ pace }) => pace < PACE.idle);
  if (isFreed && idle.some((each) => !waited || wasHeldBack(each))) return "timer";
  if (!waited) return "unexplained";
  const amplified = work.filter(
    (each) => each.callsInTheEnd > EXTRA_WORK && each.pace >= PACE.working,
  );
  // Retries that go on failing under less load, with no queue behind them, wait for something else.
  const isOfLoad = ({ dependency, pace }: Work): boolean =>
    !firstCalls || (firstCalls.get(dependency) ?? 0) > QUEUED_FACTOR * pace;
  if (amplified.length > 0 && !isFreed) return "still-busy";
  if (amplified.length > 0) return amplified.some(isOfLoad) ? "freed" : "unexplained";
  if (work.some((each) => each.callsInTheEnd >= DROPPED_WORK && isBehind(each))) return "backlog";
  if (!isFreed) return "still-busy";
  // It worked harder than usual on requests that failed all the same, and dropped the others.
  return work.some((each) => each.pace >= PACE.overloaded && isOfLoad(each))
    ? "freed"
    : "unexplained";
}

const STATES: Partial<Record<LowerLoad["outcome"], FaultOutcome["state"]>> = {
  freed: "metastable",
  backlog: "draining",
};

/** Retries that waited in the service's own pool reach the dependency only now, and count as amplification too. */
export function withLowerLoad(
  fault: FaultOutcome,
  lowerLoad: LowerLoad,
  work: readonly Work[],
): FaultOutcome {
  const dependencies = fault.dependencies.map((each) => {
    const { callsInTheEnd = 0 } = work.find(({ dependency }) => dependency === each.name) ?? {};
    const { amplification } = each;
    return {
      ...each,
      amplification: amplification === null ? null : Math.max(amplification, callsInTheEnd),
    };
  });
  return { ...fault, state: STATES[lowerLoad.outcome] ?? "stuck", dependencies, lowerLoad };
}
