import { latencyOfAll, sum } from "../../results/aggregate/counts.js";
import { usersIn } from "../../results/aggregate/merge.js";
import { countsOf } from "../../results/aggregate/round-log.js";
import type { Disturbance } from "../../results/faults/episodes.js";
import { coversWholeSecond, type LoadUpdate } from "../../results/schema/load-update.js";
import type { Progress } from "../../results/schema/progress.js";

type Measuring = Extract<Progress, { phase: "measuring" }>;
export type MeasuredProgress = Omit<Measuring, "scenario" | "variant" | "round" | "rounds">;

/** Turns a round's updates into running totals. */
export function progressReporter(
  plannedMs: number | null,
  begunFaults: () => Disturbance[],
  report: (progress: MeasuredProgress) => void,
): (update: LoadUpdate) => void {
  const totals = { ok: 0, failed: 0, events: 0 };
  return (update) => {
    if (!coversWholeSecond(update)) return;
    const counts = countsOf(update.streams);
    const { ok, failed, dropped } = counts.requests;
    totals.ok += ok;
    totals.events += counts.events;
    totals.failed += failed + dropped;
    const lastSecond = {
      perSecond: ok + failed,
      p99Ms: ok + failed === 0 ? null : latencyOfAll(counts).percentileMs(99),
      slowClientsHeld: sum(update.slowClients, (stream) => stream.peakHeld),
      users: usersIn(update.streams),
    };
    const atMs = 1000 * (update.second + 1);
    const on = begunFaults().filter(({ startMs, endMs }) => startMs <= atMs && atMs < endMs);
    const faults = [...new Set(on.map(({ label }) => label))];
    report({
      phase: "measuring",
      elapsedMs: update.endMs,
      plannedMs,
      ...totals,
      ...(faults.length > 0 && { faults }),
      lastSecond,
    });
  };
}
