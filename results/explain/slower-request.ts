import { sum } from "../aggregate/counts.js";
import { estimateOf, type Pair } from "../compare/pair.js";
import { mean, reach } from "../compare/statistics.js";
import type { Comparison, Figures, Measurements } from "../schema/result.js";

const LEAST_RELATIVE_RISE = 0.05;
const ERROR_RATE = 0.05;

export type Percentile = "p50" | "p90" | "p95" | "p99";

export interface RequestRise {
  request: string;
  beforeMs: number;
  afterMs: number;
  /** Its fraction of all requests. */
  weight: number;
  isSure: boolean;
}

function figuresByName({ streams }: Measurements): Map<string, Figures> {
  const all = streams.flatMap(({ namedRequests }) => namedRequests);
  // Of two streams' requests of one name, the commoner stands for both.
  return new Map(
    all.toSorted((a, b) => a.requests.ok - b.requests.ok).map((each) => [each.name, each]),
  );
}

/** The median, unless only a tail has regressed. */
export function percentileOf(slowdowns: readonly Comparison[]): Percentile {
  const tails = slowdowns.map(({ metric }) => /(?:^|\.)(p9[059])\d?(?:$| )/.exec(metric)?.[1]);
  return tails.includes(undefined) ? "p50" : ((tails.sort()[0] ?? "p50") as Percentile);
}

/**
 * The largest rise in milliseconds first. A request that only queues behind a slow one may rise by
 * more percent, but not by more time.
 */
export function risesByRequest(
  pair: Pair,
  percentile: Percentile,
  slowdowns: readonly Comparison[],
): RequestRise[] {
  const [before, after] = [pair.baseline, pair.candidate].map(({ rounds }) =>
    rounds.map(figuresByName),
  ) as [Map<string, Figures>[], Map<string, Figures>[]];
  const allRequests = sum(pair.candidate.rounds, ({ requests }) => requests.ok);
  return [...new Set(after.flatMap((round) => [...round.keys()]))]
    .flatMap((request) => {
      const [beforeMs, afterMs] = [before, after].map((rounds) =>
        rounds.flatMap((round) => round.get(request)?.latencyMs?.[percentile] ?? []),
      ) as [number[], number[]];
      if (beforeMs.length === 0 || afterMs.length === 0) return [];
      const rise = estimateOf(pair, beforeMs, afterMs);
      const leastMs = Math.max(LEAST_RELATIVE_RISE * mean(beforeMs), reach(rise, ERROR_RATE));
      const hasRegressed = slowdowns.some((each) => each.request === request);
      return {
        ...{ request, beforeMs: mean(beforeMs), afterMs: mean(afterMs) },
        weight: sum(after, (round) => round.get(request)?.requests.ok ?? 0) / (allRequests || 1),
        isSure: rise.shift > leastMs || (hasRegressed && rise.shift > 0),
      };
    })
    .sort((a, b) => b.afterMs - b.beforeMs - (a.afterMs - a.beforeMs));
}
