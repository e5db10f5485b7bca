import { sum } from "../aggregate/counts.js";
import { estimateOf, type Pair, type Side } from "../compare/pair.js";
import { mean, reach } from "../compare/statistics.js";
import { cpuShortage, cpuUseOf } from "./bottleneck-cpu.js";

/** From this many busy cores on, requests may mostly wait for each other. */
const BUSY_CORES = 0.5;
const ONE_FULL_THREAD = { least: 0.8, most: 1.2 };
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

/**
 * What a millisecond of work adds to latency at the least, with the queueing that it causes. In a
 * server that is full, latency grows in step with the work. `busy` is 1 for one core.
 */
export function leastStretch(busy: number, workMs: number, latency: Rise, isShort = false): number {
  if (isShort || (busy >= ONE_FULL_THREAD.least && busy <= ONE_FULL_THREAD.most))
    return Math.max(1, latency.afterMs / workMs);
  return busy < 1 ? 1 / (1 - busy) : 1;
}

/** Of cores or of one thread, in most rounds. It also shows where other programs took the cores. */
function isShortOfCpu({ rounds }: Side): boolean {
  const short = rounds.filter(({ processes, windowMs }) => {
    const usage = processes.find(({ name }) => name === "target");
    return usage?.threads && cpuShortage(cpuUseOf(usage, windowMs, usage.threads.cores), "");
  });
  return short.length > rounds.length / 2;
}

/** Whether the server's added CPU time accounts for a rise in latency. Undefined if its CPU time was not seen. */
export function judgeCpuChange(pair: Pair, latency: Rise): CpuChange | undefined {
  const [before, after] = [cpuOf(pair.baseline), cpuOf(pair.candidate)];
  if (!before || !after) return undefined;
  const [beforeMs, afterMs] = [mean(before.perRequestMs), mean(after.perRequestMs)];
  const change = estimateOf(pair, before.perRequestMs, after.perRequestMs);
  const doubtMs = reach(change, ERROR_RATE);
  const least = leastStretch(after.busyCores, afterMs, latency, isShortOfCpu(pair.candidate));
  const most = Math.max(least, after.busyCores >= BUSY_CORES ? latency.afterMs / afterMs : 0);
  const isComputed = least * change.shift >= LEAST_FRACTION_COMPUTED * latency.riseMs;
  const isWaited = most * (change.shift + doubtMs) < MOST_FRACTION_IF_WAITING * latency.riseMs;
  if (isComputed)
    return { beforeMs, afterMs, cause: change.shift > doubtMs ? "computes" : undefined };
  return { beforeMs, afterMs, cause: isWaited && latency.riseMs > 0 ? "waits" : undefined };
}
