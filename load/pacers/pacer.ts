import type { CallerPool } from "../caller-pool.js";

/** A pacer releases a stream's arrivals into the pool, and resolves when there will be no more. */
export interface Pacing {
  pool: CallerPool;
  /** On the `performance.now()` clock. */
  startMs: number;
  signal: AbortSignal;
}
