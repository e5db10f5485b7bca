// What counts and percentiles do not show: when a stream went wrong, and why.
import * as z from "zod";
import { count } from "./fields.js";

export const silenceSchema = z.object({ startMs: z.number(), durationMs: z.number() });

/** A time in which requests were sent and none, or hardly any, succeeded. */
export const outageSchema = silenceSchema.extend({
  /** Over 1 where a long run had many of about one length. The start is the first's; the rest are totals. */
  count,
  /** Those that were waiting or sent in it, and the latter alone. */
  requests: count,
  sent: count,
  timeouts: count,
  /** The other failures, and the kind that they began with, such as `status 503`. */
  failed: count,
  failure: z.string().nullable(),
});

/** Whole seconds in a row, in each of which most requests of one name failed. */
export const requestOutageSchema = silenceSchema.extend({
  request: z.string(),
  requests: count,
  failed: count,
  /** The end of the last second before it in which most succeeded. */
  lastOkAtMs: z.number(),
  /** The most common kind in its first second. */
  failure: z.string(),
});

export const diagnosticSchema = z.object({
  code: z.enum([
    "check",
    "ended-early",
    "slow-pattern",
    "error",
    "ended-by-server",
    "unsure-reply",
    "few-replies",
    "unread-graphql",
    "exception",
    "flow-check",
  ]),
  /** For a fault in a flow function, that function. */
  request: z.string(),
  /** What the request was counted as, such as `check` or `status 500`. Null if it succeeded, and `flow` if only its flow failed. */
  failure: z.string().nullable(),
  /** For a check, which one it is and what it expects. */
  detail: z.string(),
  count,
  firstAtMs: z.number(),
  /** To within a second, and only in a stream of a round. Absent if it did not come again later. */
  lastAtMs: z.number().optional(),
  /** The start of what came, the first time. */
  received: z.string().nullable(),
});
