import { type Baseline, countsIn } from "./baseline.js";
import type { RequestCounts, RequestName, Second } from "./second-log.js";

/** From the first third of the watch to the last. */
const MOST_LATENCY_FACTOR = 0.95;
/** From its middle third to the last. */
const MOST_FAILURES_FACTOR = 0.7;
const DEVIATIONS = 3;

const errorRateOf = ({ endedFailed, endedOk }: RequestCounts): number =>
  endedFailed / (endedFailed + endedOk);
const meanMsOf = ({ endedOkTotalMs, endedOk }: RequestCounts): number => endedOkTotalMs / endedOk;

/** Whether errors or latency were falling. It looks at what ended under load, since the last requests gain from the load's end. */
export function isImproving(
  seconds: readonly Second[],
  names: readonly RequestName[],
  baseline: Baseline,
): boolean {
  const third = Math.floor(seconds.length / 3);
  if (third === 0) return false;
  const first = countsIn(seconds.slice(0, third), names);
  const middle = countsIn(seconds.slice(third, -third), names);
  const last = countsIn(seconds.slice(-third), names);
  const dueFailures = errorRateOf(middle) * (last.endedFailed + last.endedOk);
  const chance = DEVIATIONS * Math.sqrt(dueFailures + last.endedFailed);
  if (last.endedFailed < Math.min(MOST_FAILURES_FACTOR * dueFailures, dueFailures - chance))
    return true;
  // Where most fail, the latency of the few successes says little.
  if (!(errorRateOf(last) < 0.5) || last.endedFailed > dueFailures + chance) return false;
  return (
    meanMsOf(middle) > 2 * meanMsOf(countsIn(baseline.seconds, names)) &&
    meanMsOf(first) >= meanMsOf(middle) &&
    meanMsOf(middle) > meanMsOf(last) &&
    meanMsOf(last) < MOST_LATENCY_FACTOR * meanMsOf(first)
  );
}
