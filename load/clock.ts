import { setTimeout as sleep } from "node:timers/promises";

/**
 * Waits for a time on the `performance.now()` clock; false if the signal came first. Node's
 * timers count whole milliseconds and can fire early, hence the loop.
 */
export async function sleepUntil(timeMs: number, signal: AbortSignal): Promise<boolean> {
  while (!signal.aborted && performance.now() < timeMs) {
    await sleep(Math.ceil(timeMs - performance.now()), undefined, { signal }).catch(
      () => undefined,
    );
  }
  return !signal.aborted;
}
