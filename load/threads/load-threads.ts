import { on } from "node:events";
import { Worker } from "node:worker_threads";
import type { LoadUpdate } from "../../results/load-update.js";
import { UpdateMerger } from "../../results/update-merger.js";
import type { LoadPlan } from "../plan.js";
import { splitPlan } from "./split-plan.js";

export type ToThread =
  { kind: "prepare"; plan: LoadPlan } | { kind: "start"; epochMs: number } | { kind: "interrupt" };
export type FromThread = { kind: "update"; update: LoadUpdate } | { kind: "done" };

/** Time for the order to start to reach every thread. */
const START_LEAD_MS = 10;

export interface LoadListener {
  /** The moment that counts as zero, once the connections are open. */
  onStart(epochMs: number): void;
  onUpdate(update: LoadUpdate): void;
}

async function order(
  worker: Worker,
  message: ToThread,
  onUpdate?: LoadListener["onUpdate"],
): Promise<void> {
  worker.postMessage(message);
  for await (const [reply] of on(worker, "message") as AsyncIterable<[FromThread]>) {
    if (reply.kind === "done") return;
    onUpdate?.(reply.update);
  }
}

/** Load runs on threads of its own, so that scraping, spans and drawing never delay a request. */
export class LoadThreads {
  private readonly workers: Worker[] = [];

  constructor(private readonly count: number) {}

  /** The threads share one schedule and one start, and are heard as one. */
  async run(plan: LoadPlan, listener: LoadListener, interrupt: AbortSignal): Promise<void> {
    if (interrupt.aborted) return;
    const shares = splitPlan(plan, this.count).map((share, index) => ({
      share,
      worker: this.worker(index),
    }));
    const forwardInterrupt = (): void => {
      for (const { worker } of shares) worker.postMessage({ kind: "interrupt" } satisfies ToThread);
    };
    interrupt.addEventListener("abort", forwardInterrupt);
    try {
      await Promise.all(
        shares.map(({ worker, share }) => order(worker, { kind: "prepare", plan: share })),
      );
      const epochMs = performance.timeOrigin + performance.now() + START_LEAD_MS;
      const merger = new UpdateMerger(shares.length, listener.onUpdate);
      const running = shares.map(async ({ worker }, index) => {
        await order(worker, { kind: "start", epochMs }, (update) => merger.add(index, update));
        merger.end(index);
      });
      listener.onStart(epochMs);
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
