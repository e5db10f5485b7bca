import * as z from "zod";
import { count } from "./fields.js";

export const frameSchema = z.object({
  name: z.string(),
  /** Relative to the server's folder where it lies in it. Empty if the profiler names none. */
  file: z.string(),
  /** Where the function starts. 0 if that is not known. */
  line: count,
  /** Of the service itself, and not of its runtime or a library. */
  isOwn: z.boolean(),
});

/** Where a server spent its CPU time, in rounds that are not judged. */
export const cpuProfileSchema = z
  .object({
    profiler: z.string(),
    /** The time that one sample stands for. */
    sampleMs: z.number().nonnegative(),
    /** How many requests each round answered. */
    requests: z.array(z.number().positive()).min(1),
    frames: z.array(
      frameSchema.extend({
        /** By its indentation, for the service's own functions whose source could be read. */
        lastLine: count.optional(),
      }),
    ),
    /** The call tree, with each caller before its callees. */
    calls: z.array(
      z.object({
        /** An index into `calls`. Null at the top of a stack. */
        caller: count.nullable(),
        /** An index into `frames`. */
        frame: count,
        /** For each round: the time per request in the function itself. Empty if it is always 0. */
        selfMs: z.array(z.number().nonnegative()),
      }),
    ),
  })
  .refine(
    ({ calls, frames, requests }) =>
      calls.every(
        ({ caller, frame, selfMs }, index) =>
          (caller ?? -1) < index &&
          frame < frames.length &&
          [0, requests.length].includes(selfMs.length),
      ),
    "its call tree names a caller, a function or a round that is not there",
  );
