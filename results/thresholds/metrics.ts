import { GRPC_STATUS_NAMES } from "../../common/statuses.js";
import {
  errorRate,
  gapsOf,
  isGapLowerBound,
  isLowerBound,
  latencyOfAll,
  sum,
} from "../aggregate/counts.js";
import { Histogram } from "../histogram/histogram.js";
import type { Figures, Measurements, SlowClientFigures, WireFigures } from "../schema/result.js";
import { FLOW_METRIC_NAMES, flowMetric } from "./flow-metrics.js";
import {
  type Ability,
  isFailure,
  type Metric,
  percentileOf,
  type RequestMetric,
  type Value,
} from "./metric.js";

function requestCount(read: (figures: Figures) => number, needs?: Ability): RequestMetric {
  return {
    of: "requests",
    needs,
    unit: "number",
    read: (figures) => (figures.requests.scheduled === 0 ? null : read(figures)),
  };
}

function deliveryCount(which: "received" | "missed", needs: Ability): Metric {
  return {
    of: "requests",
    needs,
    unit: "number",
    // Gaps show only between messages, so without any, none can be said to be missing.
    read: ({ deliveries }) =>
      deliveries && (which === "received" || deliveries.received > 0) ? deliveries[which] : null,
  };
}

function slowClientCount(read: (figures: SlowClientFigures) => number): Metric {
  return {
    of: "slow clients",
    unit: "number",
    read: (figures) => (figures.attempts === 0 ? null : read(figures)),
  };
}

const errorCount = (...kinds: string[]): Metric => ({
  ...requestCount(({ errors }) => sum(kinds, (kind) => errors[kind] ?? 0)),
  includes: (outcome) => kinds.includes(outcome),
});

/** The error rate that is left after retries. */
export function finalErrorRate({ requests, recovered }: Figures): Value {
  const { scheduled, ok } = requests;
  return scheduled === 0 ? null : (scheduled - ok - recovered) / scheduled;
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
    ok: {
      ...requestCount((figures) => figures.requests.ok),
      includes: (outcome) => outcome === "ok",
    },
    failed: { ...requestCount((figures) => figures.requests.failed), includes: isFailure },
    dropped: requestCount((figures) => figures.requests.dropped),
    timeouts: errorCount("timeout"),
    // The server may have acted on a lost request. A refused one is safe to send again.
    lost: errorCount("reset", "closed", "stream-reset", "timeout", "stalled"),
    refused: errorCount("refused", "stream-refused"),
    cache_hits: requestCount(({ statuses }) => statuses.cached ?? 0, "cache"),
    delivered: deliveryCount("received", "deliveries"),
    missed: deliveryCount("missed", "sequences"),
    error_rate: { of: "requests", unit: "share", read: errorRate, includes: isFailure },
    throughput: { of: "requests", unit: "rate", read: (figures) => figures.throughputPerSecond },
    goodput: { of: "requests", unit: "rate", read: (figures) => figures.goodputPerSecond },
    events: requestCount((figures) => figures.events, "events"),
    event_rate: {
      of: "requests",
      unit: "rate",
      needs: "events",
      read: (figures) => figures.eventsPerSecond,
    },
    retries: requestCount((figures) => figures.followUps.retries, "retries"),
    recovered: requestCount((figures) => figures.recovered, "retries"),
    final_error_rate: {
      of: "requests",
      unit: "share",
      needs: "retries",
      read: finalErrorRate,
      includes: isFailure,
    },
    redirects: requestCount((figures) => figures.followUps.redirects, "redirects"),
    polls: requestCount((figures) => figures.followUps.polls, "polls"),
    connections: { of: "wire", unit: "number", read: (wire) => wire.connections },
    bytes_sent: { of: "wire", unit: "bytes", read: (wire) => wire.bytesSent },
    bytes_received: { of: "wire", unit: "bytes", read: (wire) => wire.bytesReceived },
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
      needs: "disturbance",
      read: (variant) => variant.recovery?.afterMs ?? null,
    },
    amplification: {
      of: "variant",
      unit: "number",
      needs: "dependency",
      read: (variant) => variant.amplification ?? null,
    },
    time_to_exit: {
      of: "variant",
      unit: "duration",
      needs: "exit",
      read: (variant) => variant.exit?.afterMs ?? null,
    },
    cpu_per_request: { of: "variant", unit: "duration", needs: "process", read: cpuPerRequestMs },
    memory: { of: "variant", unit: "bytes", needs: "process", read: peakMemoryBytes },
    memory_growth: {
      of: "variant",
      unit: "bytes",
      needs: "process",
      read: ({ processes }) =>
        processes.find((usage) => usage.name === "target")?.memoryGrowthBytes ?? null,
    },
  }),
);

const LATENCY_NAMES = ["min", "mean", "p50", "p90", "p95", "p99", "p999", "max"];

/** Names to suggest. Any other percentile or status works as well. */
export const METRIC_NAMES: readonly string[] = [
  ...LATENCY_NAMES,
  ...FIXED_METRICS.keys(),
  ...["ok", "first_event", "event_gap", "delivery", "connect", "tls", "recovered"].flatMap(
    (kind) => [`${kind}_p50`, `${kind}_p99`],
  ),
  ...FLOW_METRIC_NAMES,
  "status_200",
  "status_5xx",
  ...GRPC_STATUS_NAMES.map((name) => `status_${name}`),
];

function latencyMetric(name: string): Metric | undefined {
  const [, kind = "", statistic = ""] = /^(?:(\w+)_)?([^_]+)$/.exec(name) ?? [];
  const percentile = percentileOf(statistic);
  if (percentile === undefined) return undefined;
  const readFrom = (histogram: Histogram): Value => {
    if (statistic === "mean") return histogram.summary()?.mean ?? null;
    return histogram.count === 0 ? null : histogram.percentileMs(percentile);
  };
  const unit = "duration";
  const rank = statistic === "mean" ? {} : { percentile };
  const ofRequests = (encodedIn: (figures: Figures) => string, needs?: Ability): RequestMetric => ({
    of: "requests",
    unit,
    needs,
    ...rank,
    samples: (figures) => Histogram.from(encodedIn(figures)).count,
    read: (figures) => readFrom(Histogram.from(encodedIn(figures))),
  });
  const ofWire = (which: keyof WireFigures["histograms"], needs?: "tls"): Metric => ({
    of: "wire",
    unit,
    needs,
    read: ({ histograms }) => readFrom(Histogram.from(histograms[which])),
  });
  const ofSuccesses: RequestMetric = {
    ...ofRequests(({ histograms }) => histograms.ok),
    waitsFor: "response",
  };
  const byKind: Record<string, Metric> = {
    "": {
      ...ofSuccesses,
      read: (figures: Figures) => readFrom(latencyOfAll(figures)),
      latencyOfAllAt: percentile,
      isLowerBound: (value, figures) => isLowerBound(percentile, value, figures),
    },
    ok: ofSuccesses,
    recovered: ofRequests(({ histograms }) => histograms.recovered, "retries"),
    first_event: {
      ...ofRequests(({ histograms }) => histograms.firstEvent, "events"),
      waitsFor: "first event",
    },
    event_gap: {
      ...ofRequests(({ histograms }) => histograms.eventGap, "events"),
      read: (figures: Figures) => readFrom(gapsOf(figures)),
      isLowerBound: (value, figures) => isGapLowerBound(percentile, value, figures),
      waitsFor: "next event",
    },
    delivery: ofRequests(({ deliveries }) => deliveries?.histogram ?? "", "deliveries"),
    connect: ofWire("connect"),
    tls: ofWire("tls", "tls"),
  };
  return Object.hasOwn(byKind, kind) ? byKind[kind] : undefined;
}

function statusCount(prefix: string, needs: Ability): Metric {
  const read = ({ statuses }: Figures): number =>
    sum(Object.entries(statuses), ([status, count]) => (status.startsWith(prefix) ? count : 0));
  const isSuccess = /^(OK|[12])/.test(prefix);
  const includes = (outcome: string): boolean =>
    outcome.startsWith(`status ${prefix}`) || (isSuccess && outcome === "ok");
  return { ...requestCount(read, needs), includes };
}

function statusMetric(name: string): Metric | undefined {
  const grpcName = GRPC_STATUS_NAMES.find((each) => name === `status_${each}`);
  if (grpcName) return statusCount(grpcName, "grpc");
  const prefix = /^status_([1-5]\d\d|[1-5](?=xx))(?:xx)?$/.exec(name)?.[1];
  if (prefix === undefined || name.length !== "status_200".length) return undefined;
  return statusCount(prefix, "http");
}

export function findMetric(name: string): Metric | undefined {
  return FIXED_METRICS.get(name) ?? latencyMetric(name) ?? statusMetric(name) ?? flowMetric(name);
}

/** By Prometheus's convention, metrics with these names only ever rise. */
export const COUNTER_NAME = /_(total|count|sum|bucket)$/;

export function observedMetric(name: string): Metric {
  return {
    of: "variant",
    unit: "number",
    read: ({ observed }) => (Object.hasOwn(observed, name) ? (observed[name] ?? null) : null),
  };
}
