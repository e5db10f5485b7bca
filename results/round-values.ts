import { isTail } from "./comparison-rules.js";
import { Histogram } from "./histogram.js";
import type { Value } from "./metrics.js";
import { formatNumber } from "./quantities.js";
import { figuresAt, type Reference, read } from "./reference.js";
import type { Measurements } from "./result.js";

/** With fewer, a round's percentile is little more than its slowest request. */
const FEWEST_SAMPLES_BEYOND = 5;

/** A round's figure, taken so that quick errors cannot flatter it. */
export function roundValue(reference: Reference, round: Measurements): Value {
  const { metric, metricName } = reference;
  const figures = figuresAt(reference, round);
  if (metricName === "throughput") return figures?.goodputPerSecond ?? null;
  const { value } = read(reference, round);
  const isLatencyOfAll = metric.of === "requests" && metric.latencyOfAllAt !== undefined;
  if (!isLatencyOfAll || value === null || !figures?.requests.failed) return value;
  if (figures.okLatencyMs === null) return null;
  const ofSuccesses =
    metric.percentile === undefined
      ? figures.okLatencyMs.mean
      : Histogram.from(figures.histograms.ok).percentileMs(metric.percentile);
  return Math.max(value, ofSuccesses);
}

/** Why a tail cannot be judged from these rounds, if it cannot. */
export function whyTooThin(
  reference: Reference,
  rounds: readonly Measurements[],
): string | undefined {
  const { metric } = reference;
  if (metric.of !== "requests" || !isTail(reference)) return undefined;
  const shareBeyond = 1 - (metric.percentile ?? 0) / 100;
  const needed = Math.ceil(FEWEST_SAMPLES_BEYOND / shareBeyond - 1e-6);
  const counts = rounds.map((round) => {
    const figures = figuresAt(reference, round);
    return figures ? (metric.samples?.(figures) ?? 0) : 0;
  });
  const typical = Math.floor(counts.reduce((total, count) => total + count, 0) / counts.length);
  return typical >= needed
    ? undefined
    : `needs ${formatNumber(needed)} samples a round, has ${formatNumber(typical)}`;
}
