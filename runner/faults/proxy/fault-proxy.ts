import { Worker } from "node:worker_threads";
import type { FromProxy, ProxyConfig, ProxyReading, TimedFault, ToProxy } from "./messages.js";

/** Gets the reading at the start of the load, and at the end of each of its seconds. */
export type OnTick = (elapsedSeconds: number, reading: ProxyReading) => void;

/** A proxy on a thread of its own, so that neither load nor reports delay what passes through it. */
export class FaultProxy {
  /** Resolves to an error's code, such as `EADDRINUSE`, if the proxy cannot go on. */
  readonly failed: Promise<string>;
  /** Resolves once it listens, or has failed to. */
  readonly opened: Promise<{ failure?: string }>;
  private readonly worker: Worker;
  private readonly readers: ((reading: ProxyReading | undefined) => void)[] = [];
  private onTick: OnTick | undefined;
  private isOver = false;

  constructor(readonly config: ProxyConfig) {
    const worker = new Worker(new URL("./thread-main.js", import.meta.url), {
      execArgv: [],
      workerData: config,
    });
    this.worker = worker;
    this.failed = new Promise((resolve) => {
      worker.on("error", ({ message }) => resolve(message));
      worker.on("message", (message: FromProxy) => {
        if (message.kind === "failed") resolve(message.code);
        else if (message.kind === "reading") this.readers.shift()?.(message.reading);
        else if (message.kind === "tick") this.onTick?.(message.elapsedSeconds, message.reading);
      });
    });
    const endReadings = (): void => {
      this.isOver = true;
      for (const reader of this.readers.splice(0)) reader(undefined);
    };
    void this.failed.then(endReadings);
    worker.once("exit", endReadings);
    this.opened = new Promise((resolve) => {
      worker.once("message", ({ kind }: FromProxy) => kind === "listening" && resolve({}));
      void this.failed.then((failure) => resolve({ failure }));
    });
  }

  /** The faults' times count from `epochMs`. */
  play(epochMs: number, faults: TimedFault[], seed: number, onTick?: OnTick): void {
    this.onTick = onTick;
    this.send({ kind: "play", epochMs, faults, seed });
  }

  /** Ends every fault, and goes on forwarding. */
  stop(): void {
    this.onTick = undefined;
    this.send({ kind: "stop" });
  }

  /** Undefined once it has failed, or is closed. */
  async read(): Promise<ProxyReading | undefined> {
    if (this.isOver) return undefined;
    this.send({ kind: "read" });
    return new Promise((resolve) => this.readers.push(resolve));
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }

  private send(message: ToProxy): void {
    this.worker.postMessage(message);
  }
}
