// Load that is never judged, and so may be disturbed by profilers and tracing.
import { TraceStore } from "../../collectors/traces/trace-store.js";
import { expectedArrivals } from "../../load/pacers/schedule.js";
import type { LoadPlan, RequestStreamPlan } from "../../load/plan.js";
import { peak, sum } from "../../results/aggregate/counts.js";
import { OutputLog } from "../../targets/launchers/output-log.js";
import { steady } from "../planning/plan-traffic.js";
import type { VariantLog } from "../round/variant-log.js";
import { endMsOf, planWarmUp, scheduleOf } from "../round/warm-up.js";

/** Users join over this time, so that they do not all think and send in step. */
const JOINING_MS = 1000;

/** What a diagnostic round adds to it is not stored. */
export function scratchLog({ variant, arrivalCounters, workers, output }: VariantLog): VariantLog {
  return {
    ...{ variant, arrivalCounters, workers, rounds: [], warnings: new Set() },
    ...{ traces: new TraceStore(), output: new OutputLog(output.scrub) },
  };
}

function atMean(stream: RequestStreamPlan, trafficMs: number): RequestStreamPlan {
  const { arrivals } = stream;
  if (arrivals.kind === "open") {
    const perSecond = (1000 * sum(scheduleOf(arrivals), expectedArrivals)) / trafficMs;
    const segments = [steady(perSecond, trafficMs)];
    return { ...stream, startMs: 0, arrivals: { ...arrivals, segments, count: undefined } };
  }
  if (arrivals.kind !== "users" || arrivals.count !== undefined) return stream;
  const userMs = sum(arrivals.stages, ({ from, to, durationMs }) => (durationMs * (from + to)) / 2);
  const users = Math.ceil(userMs / trafficMs);
  const stages = [
    { durationMs: JOINING_MS, from: 0, to: users },
    { durationMs: trafficMs, from: users, to: users },
  ];
  return { ...stream, startMs: 0, arrivals: { ...arrivals, stages } };
}

/** Ramps are held at their mean, since a few seconds from their start would show an idle server. */
export function planSteadyLoad(plan: LoadPlan, mostMs: number): LoadPlan {
  const trafficMs = peak(plan.streams, (stream) => endMsOf(stream) ?? 0);
  const streams = plan.streams.map((stream) => atMean(stream, trafficMs));
  return planWarmUp({ ...plan, streams }, mostMs);
}
