import { FailureObserver } from "./failing-answers.js";
import type { ObservedRound, Observer } from "./observer.js";
import { ProcessObserver } from "./processes.js";
import { exportToPrometheus } from "./prometheus-export.js";
import { ServerMetricsObserver } from "./server-metrics.js";
import { TraceObserver } from "./traces.js";

/** Gives undefined if the round does not need this observer. */
type CreateObserver = (
  round: ObservedRound,
) => Promise<Observer | undefined> | Observer | undefined;

/** They begin from last to first and do all else from first to last, so the first measures closest to the load. */
const OBSERVERS: CreateObserver[] = [
  (round) => new ProcessObserver(round),
  (round) => new ServerMetricsObserver(round),
  async (round) => {
    const { stack, queries } = round.scenario;
    if (!stack.queries || queries.length === 0) return undefined;
    const { QueryObserver } = await import("./prometheus-queries.js");
    return new QueryObserver(round, stack.queries);
  },
  (round) => new TraceObserver(round),
  (round) => (round.scenario.failingAnswers ? new FailureObserver(round) : undefined),
  exportToPrometheus,
];

export async function createObservers(round: ObservedRound): Promise<Observer[]> {
  const observers = await Promise.all(OBSERVERS.map((create) => create(round)));
  return observers.filter((observer) => observer !== undefined);
}
