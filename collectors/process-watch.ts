import { sum } from "../results/counts.js";
import type { ProcessUsage } from "../results/result.js";
import type { SampleNow } from "./metrics-watch.js";
import { listProcesses, treeOf } from "./process-table.js";

/** CPU and memory of a process with all its children, as the operating system counts them. */
export class ProcessWatch {
  /** Undefined where the system does not say. */
  usage: ProcessUsage | undefined;
  private last: { cpuMs: number; atMs: number } | undefined;

  constructor(
    readonly name: string,
    private readonly leaderPid: number,
  ) {}

  /** The first call is the baseline: what start-up and warm-up cost is left out. */
  sample(): SampleNow[] {
    const tree = treeOf(this.leaderPid, listProcesses());
    if (tree.length === 0) return [];
    const now = { cpuMs: sum(tree, (entry) => entry.cpuMs), atMs: performance.now() };
    const memoryBytes = sum(tree, (entry) => entry.memoryBytes());
    const before = this.last ?? now;
    // An orphan that ends takes its time out of the sum.
    const spentMs = Math.max(0, now.cpuMs - before.cpuMs);
    this.last = now;
    this.usage = {
      name: this.name,
      cpuMs: (this.usage?.cpuMs ?? 0) + spentMs,
      peakMemoryBytes: Math.max(this.usage?.peakMemoryBytes ?? 0, memoryBytes),
    };
    return [
      { name: "CPU", unit: "share", value: spentMs / Math.max(1, now.atMs - before.atMs) },
      { name: "memory", unit: "bytes", value: memoryBytes },
    ];
  }
}
