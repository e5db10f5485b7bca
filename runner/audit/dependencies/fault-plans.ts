// The fault and the traffic of each dependency check.
import { sum } from "../../../results/aggregate/counts.js";
import type { PlainMap } from "../../../scenarios/source/source.js";
import type { DependencyCheckId } from "../check-list.js";

const STEADY_PER_SECOND = 20;
const BASELINE_MS = 3000;
const RESET_MS = 1000;
const FAULT_MS = { least: 5000, most: 60_000 };
const LEAST_WATCH_MS = 4000;
const MOST_LATENCY_MS = 1500;
/** Keeps more requests waiting for a slow dependency than a usual pool has connections. */
const SLOW_PER_SECOND = 50;
/** Over before the shortest latency is, so that all of its requests need a connection at once. */
export const SPIKE = { afterMs: 500, durationMs: 400, requests: 200 };

export interface FaultPlan {
  id: DependencyCheckId;
  /** The dependency's. */
  name: string;
  startMs: number;
  durationMs: number;
  /** How much later each answer comes, if the fault is one of latency. */
  latencyMs: number;
  /** For how long the traffic goes on after the fault. */
  watchMs: number;
  stages: { rate: number; durationMs: number }[];
}

const wholeSecondsMs = (durationMs: number): number => 1000 * Math.ceil(durationMs / 1000);

/** Half the patience leaves room for the timeouts that the remedies suggest, which are a third of it or less. */
export function planFault(id: DependencyCheckId, name: string, patienceMs: number): FaultPlan {
  const longMs = Math.min(Math.max(wholeSecondsMs(patienceMs / 2), FAULT_MS.least), FAULT_MS.most);
  const durationMs = id === "dependency-reset" ? RESET_MS : longMs;
  const watchMs = Math.max(LEAST_WATCH_MS, wholeSecondsMs(longMs / 2));
  const steady = (ms: number): FaultPlan["stages"] => [{ rate: STEADY_PER_SECOND, durationMs: ms }];
  const rising = [
    { rate: SLOW_PER_SECOND, durationMs: SPIKE.afterMs },
    { rate: (1000 * SPIKE.requests) / SPIKE.durationMs, durationMs: SPIKE.durationMs },
    { rate: SLOW_PER_SECOND, durationMs: longMs - SPIKE.afterMs - SPIKE.durationMs },
  ];
  const during = id === "dependency-slow" ? rising : steady(durationMs);
  return {
    ...{ id, name, durationMs, watchMs },
    startMs: BASELINE_MS,
    latencyMs: Math.min(longMs / 10, MOST_LATENCY_MS),
    stages: [...steady(BASELINE_MS), ...during, ...steady(watchMs)],
  };
}

export const requestsOf = ({ stages }: FaultPlan): number =>
  Math.ceil(sum(stages, ({ rate, durationMs }) => (rate * durationMs) / 1000));

/** The clients outwait the fault. If they gave up, that would do the work of the service's own timeout. */
export function streamOf(plan: FaultPlan): PlainMap {
  return {
    name: "page",
    stages: plan.stages.map(({ rate, durationMs }) => ({ rate, duration: `${durationMs}ms` })),
    connections: requestsOf(plan),
    timeout: `${plan.durationMs + plan.watchMs}ms`,
  };
}

export function eventOf({ id, name, startMs, durationMs, latencyMs }: FaultPlan): PlainMap {
  const faults = {
    "dependency-slow": { fault: "latency", latency: `${latencyMs}ms` },
    "dependency-hang": { fault: "hang" },
    "dependency-reset": { fault: "reset" },
  };
  return { at: `${startMs}ms`, duration: `${durationMs}ms`, dependency: name, ...faults[id] };
}
