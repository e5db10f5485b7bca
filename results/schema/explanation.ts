import * as z from "zod";
import { frameSchema } from "./cpu-profile.js";

/** Why a candidate is slower, or what ran out in a capacity search. It never changes the verdict. */
export const explanationSchema = z.object({
  /** At most three sentences. Names of requests, functions and spans stand between backticks. */
  lines: z.array(z.string()).max(3),
  /** The request that suffered most. */
  request: z.string().optional(),
  cause: z.enum(["computes", "waits", "cpu", "event-loop", "dependency", "generator"]).optional(),
  /** With its added time per request, and the 95% interval of that. */
  function: frameSchema
    .extend({ changeMs: z.number(), lowMs: z.number(), highMs: z.number() })
    .optional(),
  span: z
    .object({
      service: z.string(),
      name: z.string(),
      changeMs: z.number(),
      /** How often it ran in a request, before and after. */
      runs: z.tuple([z.number(), z.number()]).optional(),
    })
    .optional(),
});
