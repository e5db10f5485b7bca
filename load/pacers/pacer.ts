import type { CallerPool } from "../caller-pool.js";
import type { GeneratorHealth } from "../generator-health.js";

/** A pacer releases a stream's arrivals into the pool, and resolves when there will be no more. */
export interface Pacing {
  pool: CallerPool;
  health: GeneratorHealth;
  /** On the `performance.now()` clock. */
  startMs: number;
  signal: AbortSignal;
}
