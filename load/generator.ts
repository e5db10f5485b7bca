import { setMaxListeners } from "node:events";
import type { LoadUpdate } from "../results/load-update.js";
import { sleepUntil } from "./clock.js";
import { GeneratorHealth } from "./generator-health.js";
import type { LoadPlan } from "./plan.js";
import { RequestStream } from "./request-stream.js";
import { SlowStream } from "./slow-stream.js";
import { TraceSampler } from "./trace-sampler.js";

/** How long an interrupted run waits for the answers that are on their way. */
const INTERRUPT_GRACE_MS = 500;

export interface LoadListener {
  /** The moment that counts as zero, once the connections are open. */
  onStart(epochMs: number): void;
  onUpdate(update: LoadUpdate): void;
}

/** Runs a plan on this thread, and reports once a second and once more at the end. */
export async function generateLoad(
  plan: LoadPlan,
  listener: LoadListener,
  interrupt: AbortSignal,
): Promise<void> {
  const sampler = new TraceSampler(plan.traceShare);
  const health = new GeneratorHealth();
  const streams = plan.streams.map((stream) => new RequestStream(stream, plan, sampler, health));
  const slowStreams = plan.slowStreams.map((stream) => new SlowStream(stream, plan.endpoint));
  await Promise.all(streams.map((stream) => stream.prepare()));

  health.take(false);
  const originMs = performance.now();
  listener.onStart(performance.timeOrigin + originMs);
  let second = 0;
  const report = (): void => {
    const nowMs = performance.now();
    listener.onUpdate({
      second: second++,
      endMs: nowMs - originMs,
      streams: streams.map((stream) => stream.take(originMs, nowMs)),
      slowClients: slowStreams.map((stream) => stream.take()),
      generator: health.take(streams.some((stream) => stream.pool.hasWaitingArrivals)),
      sampled: sampler.take(),
    });
  };
  const finished = new AbortController();
  const reporting = (async (): Promise<void> => {
    while (await sleepUntil(originMs + (second + 1) * 1000, finished.signal)) report();
  })();

  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const timers: NodeJS.Timeout[] = [];
  const abandonStreams = (): void => {
    for (const stream of streams) stream.pool.close();
  };
  const onInterrupt = (): void => {
    stop.abort();
    timers.push(setTimeout(abandonStreams, INTERRUPT_GRACE_MS));
  };
  if (plan.stopAfterMs !== undefined) timers.push(setTimeout(() => stop.abort(), plan.stopAfterMs));
  if (interrupt.aborted) onInterrupt();
  interrupt.addEventListener("abort", onInterrupt);

  await Promise.all([...streams, ...slowStreams].map((each) => each.run(originMs, stop.signal)));
  interrupt.removeEventListener("abort", onInterrupt);
  for (const timer of timers) clearTimeout(timer);
  finished.abort();
  await reporting;
  report();
}
