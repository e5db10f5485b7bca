import { sleepUntil } from "../clock.js";
import type { ClosedArrivals } from "../plan.js";
import type { ErrorKind } from "../transport.js";
import type { Pacing } from "./pacer.js";

/** These fail in microseconds. Without a pause, a brief outage would outnumber all the answers. */
const CONNECT_FAILURES: ReadonlySet<ErrorKind | undefined> = new Set<ErrorKind>([
  "refused",
  "unreachable",
  "out-of-descriptors",
  "out-of-ports",
]);
const RECONNECT_PAUSE_MS = 10;

/** Each connection starts its next arrival the moment that its last one ends. */
export async function paceClosedLoop(
  { durationMs, count = Number.POSITIVE_INFINITY }: ClosedArrivals,
  connections: number,
  { pool, startMs, signal }: Pacing,
): Promise<void> {
  const endMs = startMs + durationMs;
  const countReached = new AbortController();
  let remaining = count;
  const release = (nowMs: number): void => {
    if (remaining === 0 || nowMs >= endMs) return;
    pool.arrive(nowMs);
    remaining -= 1;
    if (remaining === 0) countReached.abort();
  };

  pool.windowEndMs = endMs;
  pool.onArrivalEnded = (nowMs, error) => {
    if (error === undefined || !CONNECT_FAILURES.has(error)) release(nowMs);
    else setTimeout(() => release(performance.now()), RECONNECT_PAUSE_MS);
  };
  for (let started = 0; started < connections; started++) release(performance.now());
  await sleepUntil(endMs, AbortSignal.any([signal, countReached.signal]));
  remaining = 0;
}
