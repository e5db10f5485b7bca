import * as z from "zod";

const positive = z.number().int().min(1).max(10_000_000);
const zeroOrMore = z.number().int().min(0).max(10_000_000);

/** `true` switches a pattern on with its defaults; a map switches it on and tunes it. */
function tunable<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<z.output<z.ZodObject<Shape>> | undefined> {
  const fromSwitch = (value: unknown): unknown => (value === true ? {} : value || undefined);
  return z.preprocess(fromSwitch, z.strictObject(shape).optional());
}

const origin = {
  slots: positive.default(8).describe("calls that the origin serves at once"),
  serviceMs: zeroOrMore.default(20).describe("how long each call takes"),
  queue: zeroOrMore.default(10_000).describe("calls that may wait for a slot"),
};

const admission = {
  concurrency: positive.default(8).describe("origin calls at once"),
  queue: zeroOrMore.default(16).describe("requests that may wait; the rest get 503"),
  retryAfterSeconds: positive.default(1).describe("the Retry-After of that 503"),
};

const timeouts = {
  headersMs: positive.default(10_000).describe("time allowed for a request's headers"),
  requestMs: positive.default(30_000).describe("time allowed for a whole request, body included"),
  idleMs: positive.default(5000).describe("time that a kept-alive connection may stay unused"),
};

/** The groups of settings, for help texts. */
export const TUNING = { admission, timeouts, origin };

/** How the built-in target and its origin behave. Every pattern is off unless it is named. */
export const builtinSettings = z
  .strictObject({
    protocol: z
      .enum(["http1", "http2", "grpc"])
      .default("http1")
      .describe("http1 (default), http2 (without TLS) or grpc"),
    coalescing: z.boolean().optional().describe("identical calls in flight share one origin call"),
    admission: tunable(admission).optional().describe("bound the work in progress and the queue"),
    timeouts: tunable(timeouts).optional().describe("close connections that are slow or idle"),
    connectionLimit: positive.optional().describe("the most connections open at once"),
    addressCap: positive.optional().describe("the most connections from one client address"),
    origin: z.strictObject(origin).prefault({}).describe("the finite service behind the target"),
  })
  .refine(({ protocol, timeouts }) => protocol === "http1" || !timeouts, {
    path: ["timeouts"],
    message: "These are HTTP/1.1's timeouts. Remove them, or use protocol http1.",
  });

export type BuiltinSettings = z.output<typeof builtinSettings>;
export type OriginSettings = BuiltinSettings["origin"];
export type AdmissionSettings = NonNullable<BuiltinSettings["admission"]>;
export type TimeoutSettings = NonNullable<BuiltinSettings["timeouts"]>;
