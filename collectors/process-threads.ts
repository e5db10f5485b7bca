import { readdirSync } from "node:fs";
import { sum } from "../results/aggregate/counts.js";
import type { ProcessUsage } from "../results/schema/result.js";
import { coresAllowed } from "./process-cores.js";
import { readProcFile } from "./process-table.js";

type ThreadUsage = NonNullable<ProcessUsage["threads"]>;
type ThreadTimes = ThreadUsage["busiest"];

/** Every thread of some processes, at one moment. */
export interface ThreadReading {
  cores: number;
  byId: Map<number, ThreadTimes>;
}

const NS_PER_MS = 1e6;

function threadIdsOf(pid: number): number[] {
  try {
    return readdirSync(`/proc/${pid}/task`).map(Number);
  } catch {
    return [];
  }
}

/** It opens a file for each thread, which is too much to do each second. */
export function readThreads(pids: readonly number[]): ThreadReading {
  const byId = new Map<number, ThreadTimes>();
  for (const pid of pids) {
    for (const id of threadIdsOf(pid)) {
      // The time on a core, and then the time in the queue for one; see the kernel's sched-stats.
      const [cpuMs = 0, queuedMs = 0] = readProcFile(pid, `task/${id}/schedstat`)
        .split(" ")
        .map((ns) => Number(ns) / NS_PER_MS);
      if (cpuMs > 0) byId.set(id, { cpuMs, queuedMs, isMain: id === pid });
    }
  }
  return { cores: coresAllowed(pids), byId };
}

/** Of the threads that lived at the second reading. Undefined where the system does not say. */
export function threadUsageBetween(
  before: ThreadReading,
  after: ThreadReading,
): ThreadUsage | undefined {
  const threads = [...after.byId].map(([id, { cpuMs, queuedMs, isMain }]) => {
    const earlier = before.byId.get(id) ?? { cpuMs: 0, queuedMs: 0 };
    return {
      cpuMs: Math.max(0, Math.round(cpuMs - earlier.cpuMs)),
      queuedMs: Math.max(0, Math.round(queuedMs - earlier.queuedMs)),
      isMain,
    };
  });
  const [busiest] = threads.sort((a, b) => b.cpuMs - a.cpuMs);
  if (!busiest || after.cores === 0) return undefined;
  return {
    cores: after.cores,
    queuedMs: sum(threads, ({ queuedMs }) => queuedMs),
    busiest,
  };
}
