// What a fault did to the service, and whether the service came back.
import * as z from "zod";
import { count, latency } from "./fields.js";

/** Null for a stretch without a whole second. */
const phases = <Figures extends z.ZodType>(
  figures: Figures,
): Record<"before" | "during" | "after", z.ZodNullable<Figures>> => ({
  before: figures.nullable(),
  during: figures.nullable(),
  /** From the recovery on or, without one, the last half of the time that was watched. */
  after: figures.nullable(),
});

/** Of the requests that were sent in it. Only the goodput is of those that ended in it. */
const service = z.object({
  requests: count,
  failed: count,
  timeouts: count,
  goodputPerSecond: z.number(),
  latencyMs: latency,
});

/** As the proxy counted it. "Sent" is from the service to the dependency. */
const traffic = z.object({
  connectionsPerSecond: z.number(),
  peakOpenConnections: count,
  sentBytesPerSecond: z.number(),
  receivedBytesPerSecond: z.number(),
});

/** Faults and bursts that overlap, or follow within two seconds, have one outcome together. */
export const faultOutcomeSchema = z.object({
  label: z.string(),
  startMs: z.number(),
  endMs: z.number(),
  state: z.enum(["recovered", "draining", "stuck", "metastable", "crashed", "unjudged"]),
  unjudgedBecause: z.enum(["no-baseline", "not-watched", "cut-short"]).optional(),
  /** From its end. Without a recovery, the time for which it was watched. */
  recoveryMs: z.number(),
  ...phases(service),
  requests: z.array(
    z.object({
      stream: z.string(),
      name: z.string(),
      ...phases(service),
      /** It failed or slowed down between the fault's start and the recovery. */
      suffered: z.boolean(),
      recovered: z.boolean(),
      /** By the scenario's `usedBy`, it does not need the dependency that failed. */
      isBystander: z.boolean(),
    }),
  ),
  dependencies: z.array(
    z.object({
      name: z.string(),
      ...phases(traffic),
      /** Bytes sent to it for each request, from the fault's start to the recovery, over those before. */
      amplification: z.number().nullable(),
    }),
  ),
  /** What happened when a service that was stuck got less load, and then the full load again. */
  lowerLoad: z
    .object({
      fraction: z.number(),
      durationMs: z.number(),
      outcome: z.enum([
        "not-freed",
        "still-busy",
        "fails-again",
        "backlog",
        "timer",
        "unexplained",
        "freed",
      ]),
    })
    .optional(),
});

/** What a dependency's proxy saw in one round, from the server's start. */
export const dependencyUseSchema = z.object({
  name: z.string(),
  /** Those that were open already count too. */
  connections: count,
  bytesSent: count,
  bytesReceived: count,
  /** The time of the judged load in which the proxy's thread had no time to spare. */
  saturatedMs: z.number(),
});
