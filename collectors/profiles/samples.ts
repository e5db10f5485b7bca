import type { Frame } from "../../results/schema/result.js";

/** A function as a profiler names it. */
export type RawFrame = Omit<Frame, "isOwn">;

export interface SampledStack {
  /** The outermost function first. */
  frames: RawFrame[];
  weight: number;
}

/** What a profiler has seen in one stretch of time. */
export interface Samples {
  stacks: SampledStack[];
  /** Whether weights are milliseconds. Otherwise they are counts. */
  isTimed: boolean;
  /** The weight of one sample. */
  sampleWeight: number;
  /** How long it sampled, if it says. */
  durationMs?: number;
  startEpochMs?: number;
}

export const MAX_PROFILE_BYTES = 16e6;

export const GARBAGE_COLLECTOR: RawFrame = { name: "(garbage collector)", file: "", line: 0 };

/** A profile that could not be taken or read. The message says why, as a sentence. */
export class ProfileError extends Error {}
