// Whether a server was short of CPU in one round: of cores, or of time on one thread.
import { formatCount, formatNumber, formatQuantity } from "../../common/quantities.js";
import type { Explanation, ProcessUsage } from "../schema/result.js";

/** Below 100%, since a round begins with no backlog, and a virtual machine loses time to its host. */
const FULL_FRACTION = 0.85;
/** Above this, requests already queue for a core or a thread, although it is not full. */
const AMPLE_FRACTION = 0.5;
/** A runtime's collector and compiler have threads of their own. */
const LONE_THREAD_FRACTION = 0.6;
const NOTABLE_QUEUED_FRACTION = 0.2;
const ABOUT_ONE_CORE = { least: FULL_FRACTION, most: 1.15 };

/** Each figure is a time divided by the round's, so 1 is one core. */
export interface CpuUse {
  used: number;
  queued: number;
  cores: number;
  /** `busy` is on a core or queued for one, so it does not depend on what else the machine runs. */
  thread?: { used: number; queued: number; busy: number; isMain: boolean };
}

export function cpuUseOf(
  { cpuMs, threads }: ProcessUsage,
  roundMs: number,
  machineCores: number,
): CpuUse {
  const per = (ms: number): number => ms / Math.max(1, roundMs);
  if (!threads) return { used: per(cpuMs), queued: 0, cores: machineCores };
  const { cores, queuedMs, busiest } = threads;
  const [used, queued] = [per(busiest.cpuMs), per(busiest.queuedMs)];
  const thread = { used, queued, busy: Math.min(1, used + queued), isMain: busiest.isMain };
  return { used: per(cpuMs), queued: per(queuedMs), cores, thread };
}

const percent = (fraction: number): string => formatQuantity(Number(fraction.toFixed(2)), "share");

export const describeCores = ({ used, cores }: CpuUse): string =>
  `${formatNumber(Number(Math.min(used, cores).toFixed(2)))} of ${formatCount(cores, "core")}`;

function outOfCores(use: CpuUse, rate: string): Explanation {
  const lines = [`The server ran out of CPU at ${rate}: it used ${describeCores(use)}.`];
  if (use.used < FULL_FRACTION * use.cores)
    lines.push("It got no more, although its threads were queued for a core.");
  return { cause: "cpu", lines };
}

function outOfThread(
  use: CpuUse,
  thread: NonNullable<CpuUse["thread"]>,
  rate: string,
): Explanation {
  const which = thread.isMain ? "The server's main thread" : "One of the server's threads";
  const lines = [
    `${which} was full at ${rate}: it was busy ${percent(thread.busy)} of the time, and the server used ${describeCores(use)}.`,
  ];
  if (thread.queued >= NOTABLE_QUEUED_FRACTION)
    lines.push(
      `It spent ${percent(thread.queued)} of the time queued for a core, so it would do more with a core to itself.`,
    );
  return { cause: "event-loop", lines };
}

/** Undefined if neither the cores nor a thread was full. */
export function cpuShortage(use: CpuUse, rate: string): Explanation | undefined {
  const { used, queued, cores, thread } = use;
  if (used >= FULL_FRACTION * cores) return outOfCores(use, rate);
  const full = thread && thread.busy >= FULL_FRACTION ? thread : undefined;
  // More cores would not help a lone thread, however long its runtime's other threads were queued.
  const isLone = full && full.used >= LONE_THREAD_FRACTION * used;
  // Threads that wake together are all queued for a moment, also in a server that is mostly idle.
  const isStarved =
    used + queued >= FULL_FRACTION * cores && (full || used >= AMPLE_FRACTION * cores);
  if (isStarved && !isLone) return outOfCores(use, rate);
  return full && outOfThread(use, full, rate);
}

/** For a server of which nothing was full. It is cleared of a lack of CPU only where that is plain. */
export function describeCpu(use: CpuUse, rate: string): string {
  const { used, queued, cores, thread } = use;
  const ofThread = thread
    ? `, and its busiest thread was busy ${percent(thread.busy)} of the time`
    : "";
  const figures = `used ${describeCores(use)}${ofThread}`;
  if (used >= ABOUT_ONE_CORE.least && used <= ABOUT_ONE_CORE.most)
    return `At ${rate} the server ${figures}. One core is the limit of a single thread, or of threads that share a lock, as in Python.`;
  const isAmple =
    used + queued <= AMPLE_FRACTION * cores && (thread?.busy ?? used) <= AMPLE_FRACTION;
  return isAmple
    ? `The server was not short of CPU at ${rate}: it ${figures}.`
    : `At ${rate} the server ${figures}.`;
}
