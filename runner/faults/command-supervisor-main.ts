// The supervisor of a round's timed commands. It undoes them even if proofload is killed.
import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { closeSync, fstatSync, openSync, readSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { TimedCommand } from "../../scenarios/faults.js";
import { exists, killWindowsTree, signalAll } from "../../targets/launchers/end-tree.js";
import { inShell } from "../../targets/launchers/run-to-end.js";
import { onRelease } from "../../targets/launchers/supervisor-channel.js";
import type { CommandEnd, CommandStart } from "./timed-commands.js";

const IS_WINDOWS = process.platform === "win32";
const GRACE_MS = 3000;
const POLL_MS = 25;
const UNDO_TIMEOUT_MS = 60_000;
const OUTPUT_BYTES = 4000;

type Failure = CommandEnd["failure"];

/** A daemon that a command restarts may keep writing to its output, so that is a file and no pipe. */
function openOutput(): number {
  const path = join(tmpdir(), `proofload-command-${randomUUID()}`);
  const descriptor = openSync(path, "wx+", 0o600);
  rmSync(path);
  return descriptor;
}

function takeEndOf(descriptor: number): string {
  const { size } = fstatSync(descriptor);
  const end = Buffer.alloc(Math.min(size, OUTPUT_BYTES));
  readSync(descriptor, end, 0, end.length, size - end.length);
  closeSync(descriptor);
  // Half a line could hold half a secret, which would no longer be recognised.
  return size > end.length ? end.toString().replace(/^.*\n?/, "") : end.toString();
}

class ShellCommand {
  readonly ended: Promise<Failure>;
  private readonly child: ChildProcess;
  private isStopped = false;
  /** The id of a group that has emptied may be given to another. */
  private hasGroup = true;

  constructor(key: "run" | "undo", line: string) {
    const { command, args } = inShell(line);
    const output = openOutput();
    this.child = spawn(command, args ?? [], {
      shell: !args,
      stdio: ["ignore", output, output],
      detached: !IS_WINDOWS,
      windowsHide: true,
    });
    this.ended = new Promise<string | undefined>((resolve) => {
      this.child.on("error", ({ message }) => resolve(`could not be run (${message})`));
      this.child.on("exit", (code, signal) => {
        this.hasGroup = exists(-(this.child.pid as number));
        const how = signal ? `was killed by ${signal}` : `exited with code ${code}`;
        resolve(code === 0 || this.isStopped ? undefined : how);
      });
    }).then((how) => {
      const text = takeEndOf(output);
      return how ? { key, how, output: text } : undefined;
    });
  }

  /** Ends its process group. A daemon has left that, and may be the dependency that it restarted. */
  async stop(): Promise<void> {
    this.isStopped = true;
    const { pid } = this.child;
    if (IS_WINDOWS) killWindowsTree(this.child);
    if (IS_WINDOWS || pid === undefined || !this.hasGroup) return;
    signalAll([-pid], "SIGTERM");
    for (let ms = 0; ms < GRACE_MS && exists(-pid); ms += POLL_MS) await sleep(POLL_MS);
    if (exists(-pid)) signalAll([-pid], "SIGKILL");
    this.hasGroup = false;
  }
}

const started: ShellCommand[] = [];
const performing: Promise<void>[] = [];
const release = new AbortController();
const released = new Promise<undefined>((resolve) =>
  release.signal.addEventListener("abort", () => resolve(undefined)),
);

async function undo(line: string): Promise<Failure> {
  const command = new ShellCommand("undo", line);
  started.push(command);
  const late = { key: "undo", how: `took over ${UNDO_TIMEOUT_MS / 1000} s`, output: "" } as const;
  return Promise.race([command.ended, sleep(UNDO_TIMEOUT_MS, late)]);
}

async function perform({ run, undo: undoLine, durationMs }: TimedCommand): Promise<Failure> {
  const command = new ShellCommand("run", run);
  started.push(command);
  if (durationMs === undefined) return Promise.race([command.ended, released]);
  const over = Promise.race([sleep(durationMs, undefined), released]);
  const failure = await Promise.race([over, command.ended.then((failed) => failed ?? over)]);
  await command.stop();
  // A command that failed halfway may have left its fault in place.
  const undoFailure = undoLine === undefined ? undefined : await undo(undoLine);
  return failure ?? undoFailure;
}

let ending: Promise<void> | undefined;
function endAll(): Promise<void> {
  release.abort();
  ending ??= Promise.all(performing).then(async () => {
    await Promise.all(started.map((command) => command.stop()));
  });
  return ending;
}

function tell(message: CommandEnd): Promise<void> {
  return new Promise((resolve) => {
    if (process.connected) process.send?.(message, undefined, undefined, () => resolve());
    else resolve();
  });
}

process.on("message", (message: CommandStart | "end") => {
  if (message === "end") void endAll().then(() => process.exit(0));
  else if (!release.signal.aborted)
    performing.push(perform(message).then((failure) => tell({ id: message.id, failure })));
});
onRelease(endAll);
