import { on } from "node:events";
import { Worker } from "node:worker_threads";
import type { LoadUpdate } from "../results/load-update.js";
import type { LoadListener } from "./generator.js";
import type { LoadPlan } from "./plan.js";

export type ToThread = { kind: "run"; plan: LoadPlan } | { kind: "interrupt" };
export type FromThread =
  { kind: "start"; epochMs: number } | { kind: "update"; update: LoadUpdate } | { kind: "done" };

/** Load runs on a thread of its own, so that scraping, spans and drawing never delay a request. */
export class LoadThread {
  // The host's flags, such as --input-type, may not suit a thread.
  private readonly worker = new Worker(new URL("./thread-main.js", import.meta.url), {
    execArgv: [],
  });

  async run(plan: LoadPlan, listener: LoadListener, interrupt: AbortSignal): Promise<void> {
    if (interrupt.aborted) return;
    const forwardInterrupt = (): void => this.send({ kind: "interrupt" });
    interrupt.addEventListener("abort", forwardInterrupt);
    this.send({ kind: "run", plan });
    try {
      for await (const [message] of on(this.worker, "message") as AsyncIterable<[FromThread]>) {
        if (message.kind === "done") return;
        if (message.kind === "start") listener.onStart(message.epochMs);
        else listener.onUpdate(message.update);
      }
    } finally {
      interrupt.removeEventListener("abort", forwardInterrupt);
    }
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }

  private send(message: ToThread): void {
    this.worker.postMessage(message);
  }
}
