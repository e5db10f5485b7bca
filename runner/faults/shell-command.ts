import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { listProcesses, readProcFile } from "../../collectors/process-table.js";
import { exists, killWindowsTree, signalAll } from "../../targets/launchers/end-tree.js";
import { forShell } from "../../targets/launchers/for-shell.js";
import { inShell } from "../../targets/launchers/run-to-end.js";
import { CommandOutput } from "./command-output.js";

/** A daemon leaves the session only after the command that started it has exited. */
const DAEMONISING_MS = 1000;
const GRACE_MS = 3000;
const POLL_MS = 25;

export interface CommandFailure {
  /** Such as "exited with code 1". */
  how: string;
  output: string;
}

/** Programs such as `timeout` leave their process group, but only Linux shows the session that they stay in. */
function membersOf(sessionId: number): number[] {
  if (process.platform !== "linux") return [-sessionId].filter(exists);
  const sessionOf = (pid: number): number => {
    const stat = readProcFile(pid, "stat");
    return Number(stat.slice(stat.lastIndexOf(")") + 2).split(" ")[3]);
  };
  return listProcesses().flatMap(({ pid }) => (sessionOf(pid) === sessionId ? pid : []));
}

/** A full or missing temporary folder must not keep an `undo` from running. */
function openOutput(): CommandOutput | undefined {
  try {
    return new CommandOutput();
  } catch {
    return undefined;
  }
}

/** A command line, run in a session of its own. */
export class ShellCommand {
  /** Undefined if it succeeded, or was stopped. */
  readonly ended: Promise<CommandFailure | undefined>;
  private child: ChildProcess | undefined;
  private exitedMs: number | undefined;
  private isStopped = false;
  private hasEmptied = false;

  constructor(line: string) {
    const output = openOutput();
    this.ended = this.run(line, output?.descriptor ?? "ignore")
      .catch(({ code, message }: NodeJS.ErrnoException) => `could not be run (${code ?? message})`)
      .then((how) =>
        how ? { how, output: output?.lastLines() ?? "[no temporary file to keep it]" } : undefined,
      );
  }

  /** Ends all that is in its session. A daemon has left that, and may be the dependency that it restarted. */
  async stop(): Promise<void> {
    const { child, exitedMs } = this;
    this.isStopped = true;
    if (!child) return;
    if (process.platform === "win32") return killWindowsTree(child);
    if (exitedMs !== undefined) await this.untilEmpty(exitedMs + DAEMONISING_MS);
    signalAll(this.members(), "SIGTERM");
    await this.untilEmpty(performance.now() + GRACE_MS);
    await this.untilEmpty(performance.now() + GRACE_MS, "SIGKILL");
  }

  private async run(line: string, output: number | "ignore"): Promise<string | undefined> {
    const { command, args } = inShell(forShell(line, process.platform, process.env));
    this.child = spawn(command, args ?? [], {
      shell: !args,
      stdio: ["ignore", output, output],
      detached: process.platform !== "win32",
      windowsHide: true,
    });
    const [code, signal] = await once(this.child, "exit");
    this.exitedMs = performance.now();
    this.members();
    if (code === 0 || this.isStopped) return undefined;
    return signal ? `was killed by ${signal}` : `exited with code ${code}`;
  }

  /** The id of a session that has emptied may be given to another, which then has a leader again. */
  private members(): number[] {
    const pid = this.child?.pid;
    if (pid === undefined || this.hasEmptied) return [];
    const members = this.exitedMs !== undefined && exists(pid) ? [] : membersOf(pid);
    this.hasEmptied = members.length === 0 && this.exitedMs !== undefined;
    return members;
  }

  private async untilEmpty(latestMs: number, signal?: NodeJS.Signals): Promise<void> {
    for (let left = this.members(); left.length > 0; left = this.members()) {
      if (performance.now() >= latestMs) return;
      if (signal) signalAll(left, signal);
      await sleep(POLL_MS);
    }
  }
}
