import { expect, vi } from "vitest";
import { listProcesses } from "../../collectors/process-table.js";

/** All that descends from a process at this moment. */
export function descendantsOf(pid) {
  const processes = listProcesses();
  const found = new Set([pid]);
  for (const parent of found) {
    for (const entry of processes) if (entry.parentPid === parent) found.add(entry.pid);
  }
  return [...found].slice(1);
}

export const stillRunning = (pids) =>
  listProcesses().flatMap(({ pid }) => (pids.includes(pid) ? pid : []));

export const expectToEnd = (pids) =>
  vi.waitFor(() => expect(stillRunning(pids)).toEqual([]), { timeout: 20_000 });
