// What follows the judged load when a service is stuck. None of it is judged, or counted in the round.
import type { LoadPlan, RequestStreamPlan } from "../../load/plan.js";
import { peak } from "../../results/aggregate/counts.js";
import type { Baseline } from "../../results/faults/baseline.js";
import { Health } from "../../results/faults/health.js";
import type { Afterwards } from "../../results/faults/lower-load.js";
import { requestsIn } from "../../results/faults/phases.js";
import { SecondLog } from "../../results/faults/second-log.js";
import { steady } from "../planning/plan-traffic.js";
import { endMsOf, scheduleOf } from "../round/warm-up.js";
import type { LoadListener } from "../threads/load-threads.js";

export const LOWER_FRACTION = 0.1;
/** Fewer requests would show nothing. A rate under twice this is halved. */
const LEAST_PER_SECOND = 5;
const PROBE_MS = { lower: 3000, full: 4000 };
const MOST_LOWER_MS = 10_000;
/** A stream that ended so long before the others was no part of the load that the service is stuck under. */
const ENDED_EARLY_MS = 1000;

export type SendLoad = (plan: LoadPlan, listener: LoadListener) => Promise<void>;

/** The stream held at a fraction of its last level. */
function atFraction(
  stream: RequestStreamPlan,
  fraction: number,
  durationMs: number,
): RequestStreamPlan {
  const { arrivals } = stream;
  const part = (count: number): number => Math.ceil(count * fraction);
  const held = { ...stream, startMs: 0 };
  if (arrivals.kind === "open") {
    const last = scheduleOf(arrivals).at(-1);
    const full = Math.max(last?.fromPerSecond ?? 0, last?.toPerSecond ?? 0);
    const perSecond = Math.max(full * fraction, Math.min(full / 2, LEAST_PER_SECOND));
    const segments = [steady(perSecond, durationMs)];
    return { ...held, arrivals: { ...arrivals, segments, count: undefined } };
  }
  if (arrivals.kind === "herd") {
    const waves = Math.ceil(durationMs / arrivals.everyMs);
    return { ...held, arrivals: { ...arrivals, size: part(arrivals.size), waves } };
  }
  if (arrivals.kind === "closed") {
    const closed = { ...arrivals, durationMs, count: undefined };
    return { ...held, connections: part(stream.connections), arrivals: closed };
  }
  const last = arrivals.stages.at(-1);
  const users = part(Math.max(last?.from ?? 0, last?.to ?? 0));
  const stages = [{ durationMs, from: users, to: users }];
  return { ...held, arrivals: { ...arrivals, stages, count: undefined } };
}

export function planHeldLoad(plan: LoadPlan, fraction: number, durationMs: number): LoadPlan {
  const endMs = peak(plan.streams, (stream) => endMsOf(stream) ?? 0);
  return {
    ...plan,
    streams: plan.streams
      .filter((stream) => (endMsOf(stream) ?? endMs) >= endMs - ENDED_EARLY_MS)
      .map((stream) => atFraction(stream, fraction, durationMs)),
    slowStreams: [],
    tracing: { fraction: 0, mostPerSecond: 0 },
    failingAnswers: undefined,
    stopAfterMs: durationMs,
  };
}

/** Sends less load until the service is well or the time is up, and then, if it is well, the full load. */
export async function tryLowerLoad(
  plan: LoadPlan,
  baseline: Baseline,
  send: SendLoad,
  signal: AbortSignal,
): Promise<Omit<Afterwards, "bytesReceived"> & { lowerMs: number }> {
  let requests = 0;
  const isWellAt = async (fraction: number, durationMs: number): Promise<boolean> => {
    const log = new SecondLog();
    const listener: LoadListener = {
      onStart: () => undefined,
      onUpdate: (update) => log.addUpdate(update),
    };
    await send(planHeldLoad(plan, fraction, durationMs), listener);
    const seconds = log.seconds();
    requests += requestsIn(seconds);
    // The first second pays for new connections, unless it is the only one with requests.
    const later = new Health(baseline, log, seconds.slice(1), fraction / 2);
    const health = later.seconds.length > 0 ? later : new Health(baseline, log, seconds, 0);
    return health.seconds.length > 0 && health.unhealthy("overall").length === 0;
  };
  const startMs = performance.now();
  let isFreed = false;
  while (!isFreed && !signal.aborted && performance.now() - startMs < MOST_LOWER_MS)
    isFreed = await isWellAt(LOWER_FRACTION, PROBE_MS.lower);
  const lowerMs = Math.round(performance.now() - startMs);
  const holdsFullLoad = isFreed && !signal.aborted && (await isWellAt(1, PROBE_MS.full));
  return { isFreed, holdsFullLoad, requests, lowerMs };
}
