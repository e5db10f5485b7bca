// What the page's script draws as a flame graph: plain data. All times are per request.

export interface FlameFrame {
  name: string;
  /** Such as `src/tags.js:12`. Empty if the profiler names no file. */
  place: string;
  isOwn: boolean;
}

/** The indexes of its caller (-1 at the top of a stack) and its frame, and each variant's time in it and its callees. */
export type FlameCall = [caller: number, frame: number, totalMs: number[]];

export interface FlameGraph {
  title: string;
  /** One variant, or a baseline and its candidate. */
  variants: string[];
  frames: FlameFrame[];
  /** Each caller before its callees. */
  calls: FlameCall[];
  /** The same with only the first of each run of library frames. Null if none of the code is the service's own. */
  foldedCalls: FlameCall[] | null;
  startsFolded: boolean;
}
