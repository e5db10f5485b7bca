import * as z from "zod";
import { MAX_ROUNDS } from "../../results/compare/compare.js";
import { dependency, dependencyChanges, event } from "./event-schema.js";
import * as field from "./fields.js";
import { requestList } from "./request-schema.js";
import { serverFields } from "./server-fields.js";
import { withShortForm } from "./shorthand.js";
import { stream, streamChanges } from "./stream-schema.js";

const variant = z.strictObject({
  ...serverFields,
  hosts: z
    .record(field.name, field.httpUrl)
    .optional()
    .describe("Other servers that requests may go to, by name"),
  dependencies: z
    .record(field.name, dependencyChanges)
    .optional()
    .describe("This variant's own addresses for the scenario's dependencies"),
  metrics: z.record(field.name, z.string()).default({}),
  profileCommand: z
    .string()
    .trim()
    .min(1)
    .optional()
    .describe("Profiles $PID for $DURATION seconds into $OUTPUT, as pprof or collapsed stacks"),
  traffic: z.record(field.name, streamChanges).default({}),
  needs: z
    .record(
      z.string().regex(/^\w[\w.+-]*$/, "Give the program's name alone, like go."),
      z.string().trim().min(1),
    )
    .default({}),
});

const observation = z.strictObject({
  from: field.name.optional(),
  metric: z
    .string()
    .regex(/^[a-zA-Z_:][\w:]*$/, "Give the metric's name alone, and its labels under labels.")
    .optional(),
  labels: z.record(z.string(), z.string()).optional(),
  query: z.string().trim().min(1).max(10_000).optional(),
  wait: field.quantity("duration", 0, 600_000).optional(),
  take: z.enum(["increase", "peak"]).optional(),
});

const compare = withShortForm(
  z.literal(true),
  () => ({}),
  z.strictObject({
    gate: z.array(z.string()).max(50).optional(),
    margins: z.array(z.string()).max(50).default([]),
    strict: z.boolean().default(false),
    acceptAnswers: z.array(z.string()).max(500).optional(),
  }),
);

const tls = z.strictObject({
  insecure: z.boolean().default(false),
  ca: z.string().optional(),
  cert: z.string().optional(),
  key: z.string().optional(),
  serverName: z
    .string()
    .regex(/^[\w.-]+$/, "Write a host name, like api.example.com.")
    .optional(),
});

/** The shape of a scenario file. How its fields fit together is checked in ../rules/. */
export const scenarioFileSchema = z.strictObject({
  $schema: z.string().optional().describe("Where an editor finds the JSON Schema"),
  name: field.name.describe("The scenario's name. By default, the file's"),
  description: z.string().trim().default(""),
  variants: z.record(field.name, variant).describe("The servers to test, by name"),
  setup: requestList.optional().describe("Sent once before each round, and not measured"),
  traffic: z
    .array(stream)
    .min(1)
    .max(20)
    .describe("Streams of load. They run at the same time, and are reported separately"),
  dependencies: z
    .record(field.name, dependency)
    .default({})
    .describe("What the server connects to, each through a proxy that can inject faults"),
  events: z.array(event).max(100).default([]).describe("Faults, commands and signals at set times"),
  observe: z
    .record(field.name, observation)
    .default({})
    .describe("Prometheus metrics to collect from the servers"),
  thresholds: z
    .array(z.string())
    .max(200)
    .default([])
    .describe("Pass or fail conditions, like p99 < 250ms"),
  finding: z.string().optional().describe("The report's conclusion, with {{figures}} filled in"),
  stopEarly: z.boolean().default(false).describe("Stop once a threshold can no longer pass"),
  compare: compare.optional().describe("Fail if a variant is slower than the first"),
  drive: z
    .enum(["together", "turns"])
    .optional()
    .describe("Whether variants run at the same time, or one after another"),
  rounds: field.wholeNumber(1, MAX_ROUNDS).default(1).describe("How often each variant runs"),
  warmup: field.delay.default(0).describe("Send unmeasured load for this long first"),
  seed: field
    .wholeNumber(0, 2 ** 32 - 1)
    .optional()
    .describe("Repeats arrivals and generated values"),
  traceSample: field
    .quantity("share", 0, 1)
    .default(0.01)
    .describe("The fraction of requests that get a traceparent header"),
  failingAnswers: z
    .boolean()
    .default(true)
    .describe("Keep a few examples of failed requests, with their answers"),
  engine: z.string().default("proofload"),
  threads: field
    .wholeNumber(1, field.MAX_THREADS)
    .default(1)
    .describe("How many threads generate the load"),
  proxy: field.httpUrl.optional().describe("An HTTP proxy, for the undici engine"),
  tls: tls.prefault({}).describe("Trusted CAs, the client certificate and the server name"),
});

export type ScenarioFile = z.output<typeof scenarioFileSchema>;
export type { RequestEntry } from "./request-schema.js";
export type { StreamEntry } from "./stream-schema.js";
export type VariantEntry = z.output<typeof variant>;
export type ObservationEntry = z.output<typeof observation>;
