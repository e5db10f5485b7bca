// What it means that less load freed a service. That alone does not show a metastable failure: a
// backlog that timeouts hid, or a timer that ran out meanwhile, would look the same.
import type { FaultOutcome, LowerLoad } from "../schema/result.js";
import type { Baseline } from "./baseline.js";
import { loadEndMsOf } from "./measure-faults.js";
import { bytesPerRequest, requestsIn, trafficIn } from "./phases.js";
import type { SecondLog } from "./second-log.js";

/** A dependency that works off a backlog answers faster than requests come. */
const CATCHING_UP_FACTOR = 1.02;
/** How closely the dependency's answers must match the requests in the end. */
const TOLERANCE = { ofBacklog: 0.25, ofRequests: 0.03 };
const LEAST_BUSY_FRACTION = 0.5;
const PLAIN_ERROR_RATE = 0.2;
const LEAST_PER_SECOND = 2;

/** A few seconds of load could miss a few errors, or a rare request, and so seem to have freed the service. */
export function canShowFreeing({ state, requests }: FaultOutcome): boolean {
  const isPlain = ({ recovered, before, after }: FaultOutcome["requests"][number]): boolean => {
    if (recovered || !before || before.goodputPerSecond < LEAST_PER_SECOND) return false;
    const isSlow = (after?.latencyMs?.p90 ?? 0) > 2 * (before.latencyMs?.p90 ?? 0);
    return !after || isSlow || after.failed >= PLAIN_ERROR_RATE * after.requests;
  };
  return state === "stuck" && requests.some(isPlain);
}

/** What happened after the judged load. */
export interface Afterwards {
  isFreed: boolean;
  holdsFullLoad: boolean;
  requests: number;
  /** By dependency. */
  bytesReceived: ReadonlyMap<string, number>;
}

/** In a plain backlog the dependency lags the requests, catches up, and in the end has answered each once. */
function wasBacklog(
  fault: FaultOutcome,
  { name, before, after }: FaultOutcome["dependencies"][number],
  log: SecondLog,
  baseline: Baseline,
  afterwards: Afterwards,
): boolean {
  const usualBytes = bytesPerRequest(baseline.seconds, name, "bytesReceived");
  if (!before || !after || usualBytes === 0) return false;
  const since = log.seconds().filter(({ endMs }) => endMs > fault.startMs);
  const underLoad = since.filter(({ startMs }) => startMs < loadEndMsOf(log) - 500);
  const behindAtEnd = requestsIn(since) - trafficIn(underLoad, name).bytesReceived / usualBytes;
  const requests = requestsIn(since) + afterwards.requests;
  const bytes = trafficIn(since, name).bytesReceived + (afterwards.bytesReceived.get(name) ?? 0);
  const behind = requests - bytes / usualBytes;
  const tolerance = TOLERANCE.ofBacklog * behindAtEnd + TOLERANCE.ofRequests * requests;
  return (
    behindAtEnd > 0 &&
    after.receivedBytesPerSecond > CATCHING_UP_FACTOR * before.receivedBytesPerSecond &&
    behind > -tolerance &&
    behind < (afterwards.isFreed ? tolerance : behindAtEnd - tolerance)
  );
}

/** Overload keeps a dependency busy or, where none is watched, requests waiting. */
function wasBusy({ dependencies, before, after }: FaultOutcome): boolean {
  const used = dependencies.filter((each) => each.before?.sentBytesPerSecond);
  if (used.length === 0)
    return (after?.latencyMs?.p90 ?? 0) > 2 * (before?.latencyMs?.p90 ?? Number.POSITIVE_INFINITY);
  return used.some(
    (each) =>
      (each.after?.sentBytesPerSecond ?? 0) >=
      LEAST_BUSY_FRACTION * (each.before?.sentBytesPerSecond ?? 0),
  );
}

export function lowerLoadOutcome(
  fault: FaultOutcome,
  log: SecondLog,
  baseline: Baseline,
  afterwards: Afterwards,
): LowerLoad["outcome"] {
  if (afterwards.isFreed && !afterwards.holdsFullLoad) return "fails-again";
  if (fault.dependencies.some((each) => wasBacklog(fault, each, log, baseline, afterwards)))
    return "backlog";
  if (!afterwards.isFreed) return "not-freed";
  return wasBusy(fault) ? "freed" : "idle-while-stuck";
}

export function withLowerLoad(fault: FaultOutcome, lowerLoad: LowerLoad): FaultOutcome {
  const states = { freed: "metastable", backlog: "draining" } as const;
  const { outcome } = lowerLoad;
  const state = outcome === "freed" || outcome === "backlog" ? states[outcome] : "stuck";
  return { ...fault, state, lowerLoad };
}
