import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { readProcFile } from "./process-table.js";

/** Reads a list such as `0-3,8`. */
export function parseCoreList(list: string): number[] {
  return (list.match(/\d+(-\d+)?/g) ?? []).flatMap((range) => {
    const [first = 0, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

/** The tightest `cpu.max` of a control group (v2) and of those above it, in cores. */
export function quotaOf(group: string, mount = "/sys/fs/cgroup"): number {
  const above = group === "/" ? Number.POSITIVE_INFINITY : quotaOf(posix.dirname(group), mount);
  try {
    const limit = readFileSync(posix.join(mount, group, "cpu.max"), "latin1");
    const [quotaUs, periodUs] = limit.split(" ");
    return Math.min(above, Number(quotaUs) / Number(periodUs) || above);
  } catch {
    return above;
  }
}

/** How many cores these processes may use between them. 0 where the system does not say. */
export function coresAllowed(pids: readonly number[]): number {
  const cores = pids.flatMap((pid) =>
    parseCoreList(/^Cpus_allowed_list:(.*)/m.exec(readProcFile(pid, "status"))?.[1] ?? ""),
  );
  const groups = new Set(
    pids.flatMap((pid) => readProcFile(pid, "cgroup").match(/(?<=^0::)\/.*/m) ?? []),
  );
  const quotas = groups.size > 0 ? [...groups].map((group) => quotaOf(group)) : [cores.length];
  return Math.min(new Set(cores).size, Math.max(...quotas));
}
