import { errorRate, latencyOfAll, sum } from "./counts.js";
import { Histogram } from "./histogram.js";
import type { Unit } from "./quantities.js";
import type { Figures, Measurements, SlowClientFigures } from "./result.js";

/** Null stands for no data. */
export type Value = number | null;

/** A figure that thresholds and findings can name. `of` is the part of a result that has it. */
export type Metric = { unit: Unit } & (
  | { of: "requests"; read: (figures: Figures) => Value; latencyOfAllAt?: number }
  | { of: "slow clients"; read: (figures: SlowClientFigures) => Value }
  | { of: "variant"; read: (variant: Measurements) => Value; needs?: "process" | "burst" }
);

function requestCount(read: (figures: Figures) => number): Metric {
  return {
    of: "requests",
    unit: "number",
    read: (figures) => (figures.requests.scheduled === 0 ? null : read(figures)),
  };
}

function slowClientCount(read: (figures: SlowClientFigures) => number): Metric {
  return {
    of: "slow clients",
    unit: "number",
    read: (figures) => (figures.attempts === 0 ? null : read(figures)),
  };
}

export function cpuPerRequestMs({ processes, requests }: Measurements): Value {
  const cpuMs = processes.find((usage) => usage.name === "target")?.cpuMs;
  const ended = requests.ok + requests.failed;
  return cpuMs === undefined || ended === 0 ? null : cpuMs / ended;
}

export function peakMemoryBytes({ processes }: Measurements): Value {
  return processes.find((usage) => usage.name === "target")?.peakMemoryBytes ?? null;
}

const FIXED_METRICS = new Map<string, Metric>(
  Object.entries<Metric>({
    requests: { of: "requests", unit: "number", read: (figures) => figures.requests.scheduled },
    ok: requestCount((figures) => figures.requests.ok),
    failed: requestCount((figures) => figures.requests.failed),
    dropped: requestCount((figures) => figures.requests.dropped),
    timeouts: requestCount((figures) => figures.errors.timeout ?? 0),
    error_rate: { of: "requests", unit: "share", read: errorRate },
    throughput: { of: "requests", unit: "rate", read: (figures) => figures.throughputPerSecond },
    goodput: { of: "requests", unit: "rate", read: (figures) => figures.goodputPerSecond },
    held: slowClientCount((figures) => figures.peakHeld),
    evicted: slowClientCount((figures) => figures.evicted),
    turned_away: slowClientCount((figures) => figures.turnedAway),
    time_to_eviction: {
      of: "slow clients",
      unit: "duration",
      read: (figures) => figures.timeToEvictionMs?.p50 ?? null,
    },
    recovery: {
      of: "variant",
      unit: "duration",
      needs: "burst",
      read: (variant) => variant.recovery?.afterMs ?? null,
    },
    cpu_per_request: { of: "variant", unit: "duration", needs: "process", read: cpuPerRequestMs },
    memory: { of: "variant", unit: "bytes", needs: "process", read: peakMemoryBytes },
  }),
);

const LATENCY_NAMES = ["min", "mean", "p50", "p90", "p95", "p99", "p999", "max"];

/** Names to suggest. Any other percentile or status works as well. */
export const METRIC_NAMES: readonly string[] = [
  ...LATENCY_NAMES,
  ...FIXED_METRICS.keys(),
  "ok_p50",
  "ok_p99",
  "status_200",
  "status_5xx",
];

/** p99.9 and p999 are the same. The mean, like the maximum, rests on every sample. */
function percentileOf(name: string): number | undefined {
  if (name === "min") return 0;
  if (name === "max" || name === "mean" || name === "p100") return 100;
  if (/^p9{3,5}$/.test(name)) return Number(`99.${name.slice(3)}`);
  return /^p\d{1,2}(\.\d{1,4})?$/.test(name) ? Number(name.slice(1)) : undefined;
}

function latencyMetric(name: string): Metric | undefined {
  const okOnly = name.startsWith("ok_");
  const statistic = okOnly ? name.slice(3) : name;
  const percentile = percentileOf(statistic);
  if (percentile === undefined) return undefined;
  const read = (figures: Figures): Value => {
    const histogram = okOnly ? Histogram.from(figures.histograms.ok) : latencyOfAll(figures);
    if (statistic === "mean") return histogram.summary()?.mean ?? null;
    return histogram.count === 0 ? null : histogram.percentileMs(percentile);
  };
  return { of: "requests", unit: "duration", read, ...(!okOnly && { latencyOfAllAt: percentile }) };
}

function statusMetric(name: string): Metric | undefined {
  const prefix = /^status_([1-5]\d\d|[1-5](?=xx))(?:xx)?$/.exec(name)?.[1];
  if (prefix === undefined || name.length !== "status_200".length) return undefined;
  return requestCount(({ statuses }) =>
    sum(Object.entries(statuses), ([status, count]) => (status.startsWith(prefix) ? count : 0)),
  );
}

export function findMetric(name: string): Metric | undefined {
  return FIXED_METRICS.get(name) ?? latencyMetric(name) ?? statusMetric(name);
}

export function observedMetric(name: string): Metric {
  return {
    of: "variant",
    unit: "number",
    read: ({ observed }) => (Object.hasOwn(observed, name) ? (observed[name] ?? null) : null),
  };
}
