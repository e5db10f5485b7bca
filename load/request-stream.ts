import type { StreamUpdate } from "../results/load-update.js";
import { CallerPool } from "./caller-pool.js";
import { sleepUntil } from "./clock.js";
import type { GeneratorHealth } from "./generator-health.js";
import { createSocketTransport } from "./http1/socket-transport.js";
import { paceClosedLoop } from "./pacers/closed-loop.js";
import { paceHerd } from "./pacers/herd.js";
import { paceOpenLoop } from "./pacers/open-loop.js";
import type { Pacing } from "./pacers/pacer.js";
import type { LoadPlan, RequestStreamPlan } from "./plan.js";
import { seededRandom } from "./random.js";
import { Schedule } from "./schedule.js";
import type { TraceSampler } from "./trace-sampler.js";

/** One stream of measured requests: its pacer, its connections and its counts. */
export class RequestStream {
  readonly pool: CallerPool;

  constructor(
    private readonly plan: RequestStreamPlan,
    private readonly load: LoadPlan,
    sampler: TraceSampler,
    private readonly health: GeneratorHealth,
  ) {
    this.pool = new CallerPool(plan, createSocketTransport(load.endpoint, plan), sampler, health);
  }

  /** Opens beforehand the connections that the stream is sure to use from its first moment. */
  async prepare(): Promise<void> {
    const { arrivals, connections, keepAlive, startMs } = this.plan;
    if (arrivals.kind === "herd") return this.pool.open(arrivals.size);
    if (!keepAlive || startMs > 0) return;
    const count = arrivals.kind === "open" ? 1 : (arrivals.count ?? connections);
    return this.pool.open(Math.min(count, connections));
  }

  /** Resolves when the arrivals are over, by plan or by the signal, and each has ended. */
  async run(originMs: number, signal: AbortSignal): Promise<void> {
    const { pool, health } = this;
    const startMs = originMs + this.plan.startMs;
    if (await sleepUntil(startMs, signal)) await this.pace({ pool, health, startMs, signal });
    if (signal.aborted) pool.windowEndMs = Math.min(pool.windowEndMs, performance.now());
    await pool.idle();
    pool.windowEndMs = Math.min(pool.windowEndMs, performance.now());
    pool.close();
  }

  take(originMs: number, nowMs: number): StreamUpdate {
    const { name, startMs } = this.plan;
    return {
      name,
      windowStartMs: startMs,
      windowEndMs: Math.min(nowMs, this.pool.windowEndMs) - originMs,
      namedRequests: this.pool.steps.map((step) => ({
        name: step.name,
        counts: step.recorder.take(),
      })),
    };
  }

  private pace(pacing: Pacing): Promise<void> {
    const { arrivals, connections, name } = this.plan;
    switch (arrivals.kind) {
      case "open":
        return paceOpenLoop(new Schedule(arrivals, seededRandom(this.load.seed, name)), pacing);
      case "closed":
        return paceClosedLoop(arrivals, connections, pacing);
      case "herd":
        return paceHerd(arrivals, pacing);
    }
  }
}
