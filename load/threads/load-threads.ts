import { on } from "node:events";
import { Worker } from "node:worker_threads";
import type { LoadUpdate } from "../../results/load-update.js";
import { UpdateMerger } from "../../results/update-merger.js";
import type { LoadPlan } from "../plan.js";
import { splitPlan } from "./split-plan.js";

export type ToThread =
  | { kind: "prepare"; plans: LoadPlan[] }
  | { kind: "start"; epochsMs: number[] }
  | { kind: "interrupt" };
export type FromThread = { kind: "update"; load: number; update: LoadUpdate } | { kind: "done" };

/** Time for the order to start to reach every thread. */
const START_LEAD_MS = 10;

export interface LoadListener {
  /** The moment that counts as zero, once the connections are open. */
  onStart(epochMs: number): void;
  onUpdate(update: LoadUpdate): void;
}

export interface Load {
  plan: LoadPlan;
  /** How long after the common start its own clock starts. */
  offsetMs: number;
  listener: LoadListener;
}

async function order(
  worker: Worker,
  message: ToThread,
  onUpdate?: (load: number, update: LoadUpdate) => void,
): Promise<void> {
  worker.postMessage(message);
  for await (const [reply] of on(worker, "message") as AsyncIterable<[FromThread]>) {
    if (reply.kind === "done") return;
    onUpdate?.(reply.load, reply.update);
  }
}

/** Load runs on threads of its own, so that scraping, spans and drawing never delay a request. */
export class LoadThreads {
  private readonly workers: Worker[] = [];

  constructor(private readonly count: number) {}

  /**
   * The threads share one schedule and one start, and are heard as one. Several loads are the same
   * traffic for different servers: every thread sends its part of each, so none has a better thread.
   */
  async run(loads: readonly Load[], interrupt: AbortSignal): Promise<void> {
    if (interrupt.aborted) return;
    const parts = loads.map(({ plan }) => splitPlan(plan, this.count));
    const shares = (parts[0] ?? []).map((_, index) => ({
      plans: parts.map((part) => part[index] as LoadPlan),
      worker: this.worker(index),
    }));
    const forwardInterrupt = (): void => {
      for (const { worker } of shares) worker.postMessage({ kind: "interrupt" } satisfies ToThread);
    };
    interrupt.addEventListener("abort", forwardInterrupt);
    try {
      await Promise.all(
        shares.map(({ worker, plans }) => order(worker, { kind: "prepare", plans })),
      );
      const epochMs = performance.timeOrigin + performance.now() + START_LEAD_MS;
      const epochsMs = loads.map(({ offsetMs }) => epochMs + offsetMs);
      const mergers = loads.map(
        ({ listener }) => new UpdateMerger(shares.length, listener.onUpdate),
      );
      const running = shares.map(async ({ worker }, index) => {
        await order(worker, { kind: "start", epochsMs }, (load, update) =>
          mergers[load]?.add(index, update),
        );
        for (const merger of mergers) merger.end(index);
      });
      for (const { listener, offsetMs } of loads) listener.onStart(epochMs + offsetMs);
      await Promise.all(running);
    } finally {
      interrupt.removeEventListener("abort", forwardInterrupt);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.terminate()));
  }

  private worker(index: number): Worker {
    // The host's flags, such as --input-type, may not suit a thread.
    this.workers[index] ??= new Worker(new URL("./thread-main.js", import.meta.url), {
      execArgv: [],
      // Small enough to stay in the cache, and to reach its full size within the first second.
      resourceLimits: { maxYoungGenerationSizeMb: 6 },
    });
    return this.workers[index];
  }
}
