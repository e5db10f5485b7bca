import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";

export interface ProcessEntry {
  pid: number;
  parentPid: number;
  groupId: number;
  /** Its own time and, on Linux, that of the children it has reaped. */
  cpuMs: number;
  memoryBytes: () => number;
}

/** Linux reports CPU time to programs in hundredths of a second, whatever its own tick. */
const MS_PER_TICK = 10;

/** Empty once the process has gone, which it can at any moment. */
export function readProcFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "latin1");
  } catch {
    return "";
  }
}

function listFromProc(): ProcessEntry[] {
  const pids = readdirSync("/proc").map(Number).filter(Number.isInteger);
  return pids.flatMap((pid) => {
    const stat = readProcFile(pid, "stat");
    // The name may hold spaces and brackets, so fields are counted from its end; see proc(5).
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    if (stat === "" || fields[0] === "Z") return [];
    const ticks = fields.slice(11, 15).reduce((total, field) => total + Number(field), 0);
    return {
      pid,
      parentPid: Number(fields[1]),
      groupId: Number(fields[2]),
      cpuMs: ticks * MS_PER_TICK,
      memoryBytes: () =>
        1024 * Number(/VmRSS:\s*(\d+)/.exec(readProcFile(pid, "status"))?.[1] ?? 0),
    };
  });
}

/** Reads `[days-][hours:]minutes:seconds[.hundredths]`. */
function parseCpuTimeMs(text: string): number {
  const [clock = "", days = "0"] = text.split("-").reverse();
  const seconds = clock.split(":").reduce((total, part) => total * 60 + Number(part), 0);
  return Math.round((Number(days) * 86_400 + seconds) * 1000);
}

export function parsePs(output: string): ProcessEntry[] {
  return output
    .trim()
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , , , , state = "Z"]) => !state.startsWith("Z"))
    .map(([pid, parentPid, groupId, time = "", kibibytes]) => ({
      pid: Number(pid),
      parentPid: Number(parentPid),
      groupId: Number(groupId),
      cpuMs: parseCpuTimeMs(time),
      memoryBytes: () => 1024 * Number(kibibytes),
    }));
}

const PS_ARGUMENTS = ["-axo", "pid=,ppid=,pgid=,time=,rss=,state="];

/** The living processes. Empty on Windows, which offers neither source. */
export function listProcesses(): ProcessEntry[] {
  if (process.platform === "linux") return listFromProc();
  if (process.platform === "win32") return [];
  return parsePs(execFileSync("ps", PS_ARGUMENTS, { encoding: "utf8" }));
}

/** The group that a process leads, and all that descends from any member of it. */
export function treeOf(leaderPid: number, processes: readonly ProcessEntry[]): ProcessEntry[] {
  const tree = new Set(processes.filter(({ groupId }) => groupId === leaderPid));
  for (const { pid } of tree) {
    for (const entry of processes) if (entry.parentPid === pid) tree.add(entry);
  }
  return [...tree];
}
