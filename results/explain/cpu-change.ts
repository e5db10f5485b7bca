import { sum } from "../aggregate/counts.js";
import { estimateOf, type Pair, type Side } from "../compare/pair.js";
import { mean, reach } from "../compare/statistics.js";

/** From this many busy cores on, requests mostly wait for each other, so latency grows in step with CPU time. */
const BUSY_CORES = 0.5;
const LEAST_FRACTION_COMPUTED = 0.4;
const MOST_FRACTION_IF_WAITING = 0.8;
const ERROR_RATE = 0.1;

/** Of the mean request, in the judged rounds. */
export interface Rise {
  afterMs: number;
  riseMs: number;
}

export interface CpuChange {
  beforeMs: number;
  afterMs: number;
  /** Undefined where the rounds do not tell. */
  cause: "computes" | "waits" | undefined;
}

function cpuOf({ rounds }: Side): { perRequestMs: number[]; busyCores: number } | undefined {
  const usages = rounds.flatMap(({ processes, requests, windowMs }) => {
    const cpuMs = processes.find(({ name }) => name === "target")?.cpuMs;
    const count = requests.ok + requests.failed;
    return cpuMs === undefined || count === 0 ? [] : { cpuMs, count, windowMs };
  });
  if (usages.length < Math.max(2, rounds.length)) return undefined;
  return {
    perRequestMs: usages.map(({ cpuMs, count }) => cpuMs / count),
    busyCores: sum(usages, ({ cpuMs }) => cpuMs) / sum(usages, ({ windowMs }) => windowMs),
  };
}

/** Whether the server's added CPU time accounts for a rise in latency. Undefined if its CPU time was not seen. */
export function judgeCpuChange(pair: Pair, latency: Rise): CpuChange | undefined {
  const [before, after] = [cpuOf(pair.baseline), cpuOf(pair.candidate)];
  if (!before || !after) return undefined;
  const [beforeMs, afterMs] = [mean(before.perRequestMs), mean(after.perRequestMs)];
  const change = estimateOf(pair, before.perRequestMs, after.perRequestMs);
  const doubtMs = reach(change, ERROR_RATE);
  // What a millisecond of CPU time adds to latency, with the queueing that it causes.
  const stretch =
    after.busyCores >= BUSY_CORES
      ? Math.max(1, latency.afterMs / afterMs)
      : 1 / (1 - after.busyCores);
  const isComputed = stretch * change.shift >= LEAST_FRACTION_COMPUTED * latency.riseMs;
  const isWaited = stretch * (change.shift + doubtMs) < MOST_FRACTION_IF_WAITING * latency.riseMs;
  if (isComputed)
    return { beforeMs, afterMs, cause: change.shift > doubtMs ? "computes" : undefined };
  return { beforeMs, afterMs, cause: isWaited && latency.riseMs > 0 ? "waits" : undefined };
}
