import { type Cancel, callAt } from "../../../load/clock.js";
import type { TimedFault } from "./messages.js";
import type { ProxyServer } from "./proxy-server.js";

/** Starts and ends each fault at its time after `originMs`. Cancelling ends those that last. */
export function playFaults(
  server: Pick<ProxyServer, "start" | "end">,
  originMs: number,
  timedFaults: readonly TimedFault[],
): Cancel {
  const spans = timedFaults.map(({ atMs, durationMs, fault }) => ({
    startMs: Math.round(atMs),
    endMs: Math.round(atMs + durationMs),
    // The server tells faults apart by identity, and one may be played twice.
    fault: { ...fault },
  }));
  const timesMs = [...new Set(spans.flatMap(({ startMs, endMs }) => [startMs, endMs]))];
  timesMs.sort((a, b) => a - b);
  let cancel: Cancel | undefined;
  const awaitNext = (): void => {
    const timeMs = timesMs.shift();
    if (timeMs === undefined) return;
    cancel = callAt(originMs + timeMs, () => {
      // Starts come first, so that nothing slips through between two faults that are back to back.
      for (const { startMs, fault } of spans) if (startMs === timeMs) server.start(fault);
      for (const { endMs, fault } of spans) if (endMs === timeMs) server.end(fault);
      awaitNext();
    });
  };
  awaitNext();
  return () => {
    cancel?.();
    for (const { fault } of spans) server.end(fault);
  };
}
