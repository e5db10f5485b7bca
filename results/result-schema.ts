import { z } from "zod";

export const FORMAT_VERSION = 1;

const count = z.number().int().nonnegative();
const countsByName = z.record(z.string(), count);
const unit = z.enum(["duration", "rate", "share", "bytes", "number"]);
/** HdrHistogram's compressed V2 encoding in base64, of microseconds. Empty without samples. */
const encodedHistogram = z.string();

/** Null without samples: no data is never shown as a zero. */
const latency = z
  .object({
    min: z.number(),
    mean: z.number(),
    p50: z.number(),
    p90: z.number(),
    p95: z.number(),
    p99: z.number(),
    p999: z.number(),
    max: z.number(),
  })
  .nullable();

/** What adds up exactly over seconds, streams, threads and rounds. */
export const countsSchema = z.object({
  requests: z.object({ scheduled: count, ok: count, failed: count, dropped: count }),
  statuses: countsByName,
  errors: countsByName,
  bytes: z.object({ sent: count, received: count }),
  /** What finished while load was still being offered: the base of throughput. */
  inWindow: z.object({ responses: count, ok: count }),
  histograms: z.object({ ok: encodedHistogram, failed: encodedHistogram }),
});

export const figuresSchema = countsSchema.extend({
  windowMs: z.number(),
  throughputPerSecond: z.number().nullable(),
  goodputPerSecond: z.number().nullable(),
  latencyMs: latency,
  okLatencyMs: latency,
});

const timeline = z.array(
  z.object({
    startMs: z.number(),
    durationMs: z.number(),
    ok: count,
    failed: count,
    dropped: count,
    latencyMs: latency,
    okLatencyMs: latency,
  }),
);

const stream = figuresSchema.extend({
  name: z.string(),
  namedRequests: z.array(figuresSchema.extend({ name: z.string() })),
});

const slowClients = z.object({
  name: z.string(),
  attempts: count,
  /** Attempts that failed because this machine had no descriptor or port to spare. */
  unopened: count,
  turnedAway: count,
  evicted: count,
  peakHeld: count,
  timeToEvictionMs: latency,
  histogram: encodedHistogram,
});

const generator = z.object({
  latenessMs: latency,
  histogram: encodedHistogram,
  /** Summed over threads, as are the next two. */
  elapsedMs: z.number(),
  busyMs: z.number(),
  /** Time spent flat out while arrivals stood waiting. */
  saturatedMs: z.number(),
  waitedForConnection: count,
  /** The longest that writing one herd took. */
  herdSpreadMs: z.number(),
});

const processUsage = z.object({
  name: z.string(),
  cpuMs: z.number(),
  peakMemoryBytes: z.number(),
});

/** What a round and a whole variant have in common. */
export const measurementsSchema = figuresSchema.extend({
  streams: z.array(stream),
  slowClients: z.array(slowClients),
  observed: z.record(z.string(), z.number()),
  processes: z.array(processUsage),
  generator,
  /** After the last burst. If it never recovered, the time for which it was watched. */
  recovery: z.object({ afterMs: z.number(), recovered: z.boolean() }).nullable(),
});

export const roundSchema = measurementsSchema.extend({
  round: count,
  startedAt: z.string(),
  durationMs: z.number(),
  timeline,
  streams: z.array(stream.extend({ timeline })),
  events: z.array(
    z.object({
      kind: z.enum(["burst", "herd", "slow", "stage"]),
      label: z.string(),
      startMs: z.number(),
      endMs: z.number(),
    }),
  ),
  /** Figures over time from the server's side, as pairs of milliseconds and value. */
  series: z.array(
    z.object({
      source: z.string(),
      name: z.string(),
      unit,
      points: z.array(z.tuple([z.number(), z.number()])),
    }),
  ),
});

export const traceSchema = z.object({
  traceId: z.string(),
  reason: z.enum(["slowest", "failed", "typical"]),
  round: count,
  /** The generator's span comes first, and the others' starts are relative to it. */
  spans: z.array(
    z.object({
      spanId: z.string(),
      parentSpanId: z.string().nullable(),
      service: z.string(),
      name: z.string(),
      startMs: z.number(),
      durationMs: z.number(),
      failed: z.boolean(),
      /** The status code or the kind of error. */
      outcome: z.string().nullable(),
    }),
  ),
});

export const variantSchema = measurementsSchema.extend({
  name: z.string(),
  target: z.string(),
  rounds: z.array(roundSchema),
  traces: z.array(traceSchema),
  droppedSpans: count,
});

const reading = z.object({
  /** The metric with its scope, as a threshold names it. */
  subject: z.string(),
  unit,
  value: z.number().nullable(),
  /** The true value may be higher, because the wait was cut short. */
  atLeast: z.boolean(),
});

export const resultSchema = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  proofloadVersion: z.string(),
  scenario: z.string(),
  description: z.string(),
  verdict: z.enum(["pass", "fail", "inconclusive", "invalid"]),
  finding: z.string(),
  interrupted: z.boolean(),
  /** Why the measurement cannot be trusted. Empty unless the verdict is invalid. */
  problems: z.array(z.string()),
  warnings: z.array(z.string()),
  thresholds: z.array(
    z.object({
      threshold: z.string(),
      passed: z.boolean(),
      measured: reading,
      against: reading.nullable(),
      /** Why it failed, where the figures alone do not say. */
      note: z.string().nullable(),
    }),
  ),
  variants: z.array(variantSchema),
  comparisons: z.array(
    z.object({
      metric: z.string(),
      baseline: z.string(),
      candidate: z.string(),
      change: z.number(),
      low: z.number(),
      high: z.number(),
      verdict: z.enum(["regressed", "improved", "unchanged", "inconclusive"]),
    }),
  ),
  checks: z.array(
    z.object({
      id: z.string(),
      verdict: z.enum(["pass", "fail", "undetermined"]),
      evidence: z.string(),
      remedy: z.string(),
    }),
  ),
  startedAt: z.string(),
  durationMs: z.number(),
  seed: count,
  machine: z.object({
    os: z.string(),
    arch: z.string(),
    cpu: z.string(),
    cores: count,
    memoryBytes: count,
    node: z.string(),
  }),
  /** The scenario as run, in the scenario file's own form, with secrets redacted. */
  definition: z.record(z.string(), z.unknown()),
});
