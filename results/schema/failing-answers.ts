import * as z from "zod";
import { count } from "./fields.js";

/** One failed request, as an example of its kind. Secrets, captures and data rows' values are taken out. */
export const failingAnswerSchema = z.object({
  request: z.string(),
  /** What the request was counted as, such as `status 500`, `check` or `timeout`. */
  failure: z.string(),
  /** From the start of its round. */
  atMs: z.number(),
  /** Null if no response came. */
  status: z.string().nullable(),
  headers: z.array(z.tuple([z.string(), z.string()])),
  /** Its start, decoded, with `…` at the end if there was more. Null if none was read. */
  body: z.string().nullable(),
  /** The check that failed and what it expected, or the cause of an error. */
  cause: z.string().nullable(),
  /** What that check found. */
  received: z.string().nullable(),
  /** Null unless the request was traced. */
  traceId: z.string().nullable(),
  /** Repeats the request. Null where curl cannot send it. */
  curl: z.string().nullable(),
});

/** The failures of one request and kind, over all of a variant's rounds. */
export const failureExamplesSchema = z.object({
  stream: z.string(),
  ...failingAnswerSchema.pick({ request: true, failure: true }).shape,
  /** How often it failed in this way. */
  count,
  /** In a capacity search: the rate of the failed step that these are from, and that `count` is of. */
  ratePerSecond: z.number().optional(),
  examples: z
    .array(failingAnswerSchema.omit({ request: true, failure: true }).extend({ round: count }))
    .min(1),
});
