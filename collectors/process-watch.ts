import { sum } from "../results/aggregate/counts.js";
import type { SampleNow } from "../results/aggregate/round-log.js";
import type { ProcessUsage } from "../results/schema/result.js";
import type { ProcessEntry } from "./process-table.js";
import { identityOf, type ProcessTree } from "./process-tree.js";

/** Up to this much CPU time may be missing from a figure: two clock ticks, or a fraction of the whole. */
const TOLERATED_LOSS_MS = 20;
const TOLERATED_LOSS_FRACTION = 0.02;

const cpuMsOf = (members: readonly ProcessEntry[]): number => sum(members, ({ cpuMs }) => cpuMs);

/** The members whose time is no longer in the sum: they have ended, and no member has inherited it. */
function lostSince(before: readonly ProcessEntry[], now: readonly ProcessEntry[]): ProcessEntry[] {
  const living = new Set(now.map(identityOf));
  const byPid = new Map(before.map((entry) => [entry.pid, entry]));
  const isCounted = (entry: ProcessEntry | undefined): boolean =>
    entry !== undefined &&
    (living.has(identityOf(entry)) || (entry.isInherited && isCounted(byPid.get(entry.parentPid))));
  return before.filter((entry) => !isCounted(entry));
}

/** CPU and memory of a process and its descendants, as the operating system counts them. */
export class ProcessWatch {
  /** Under ps, a process has ended, and what it used since the sample before is not known. */
  hasMissedTime = false;
  private total: ProcessUsage | undefined;
  /** An estimate of what daemons used between their last sample and their end. */
  private lostMs = 0;
  private last: { members: ProcessEntry[]; earlier: ProcessEntry[]; atMs: number } | undefined;

  constructor(
    readonly name: string,
    private readonly tree: ProcessTree,
  ) {}

  /** A busy process has ended with no parent to inherit its time, so the sum is too low to give. */
  get hasLostDaemon(): boolean {
    const cpuMs = this.total?.cpuMs ?? 0;
    return this.lostMs > Math.max(TOLERATED_LOSS_MS, TOLERATED_LOSS_FRACTION * cpuMs);
  }

  /** Undefined where the system does not say. */
  get usage(): ProcessUsage | undefined {
    return this.hasLostDaemon ? undefined : this.total;
  }

  /** As of the last sample that found any. */
  get pids(): number[] {
    return this.last?.members.map(({ pid }) => pid) ?? [];
  }

  /** The first call is the baseline: what start-up and warm-up cost is left out. */
  sample(processes: readonly ProcessEntry[]): SampleNow[] {
    const members = this.tree.membersIn(processes);
    if (members.length === 0) return [];
    const atMs = performance.now();
    const memoryBytes = sum(members, (entry) => entry.memoryBytes());
    const before = this.last ?? { members, earlier: members, atMs };
    const lost = lostSince(before.members, members);
    for (const entry of lost) {
      const earlier = before.earlier.find((each) => identityOf(each) === identityOf(entry));
      // Its last second is taken to be like the one before.
      if (entry.isInherited) this.lostMs += entry.cpuMs - (earlier?.cpuMs ?? 0);
      else this.hasMissedTime = true;
    }
    const changeMs = cpuMsOf(members) - cpuMsOf(before.members) + cpuMsOf(lost);
    // A parent that does not wait for its child inherits nothing, and the sum then falls.
    this.lostMs += Math.max(0, -changeMs);
    const spentMs = Math.max(0, changeMs);
    this.last = { members, earlier: before.members, atMs };
    this.total = {
      name: this.name,
      cpuMs: (this.total?.cpuMs ?? 0) + spentMs,
      peakMemoryBytes: Math.max(this.total?.peakMemoryBytes ?? 0, memoryBytes),
    };
    return [
      { name: "CPU", unit: "share", value: spentMs / Math.max(1, atMs - before.atMs) },
      { name: "memory", unit: "bytes", value: memoryBytes },
    ];
  }
}
