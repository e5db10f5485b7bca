// The supervisor of a round's timed commands. It undoes them even if proofload is killed.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { TimedCommand } from "../../scenarios/faults.js";
import { onRelease } from "../../targets/launchers/supervisor-channel.js";
import { type CommandFailure, ShellCommand } from "./shell-command.js";
import type { CommandEnd, CommandStart } from "./timed-commands.js";

const UNDO_TIMEOUT_MS = 60_000;

const started: ShellCommand[] = [];
const performing: Promise<void>[] = [];
const release = new AbortController();
const released = once(release.signal, "abort").then(() => undefined);

function start(line: string): ShellCommand {
  const command = new ShellCommand(line);
  started.push(command);
  return command;
}

function undo(line: string): Promise<CommandFailure | undefined> {
  const late = { how: `took over ${UNDO_TIMEOUT_MS / 1000} s`, output: "" };
  return Promise.race([start(line).ended, sleep(UNDO_TIMEOUT_MS, late)]);
}

async function perform(timed: TimedCommand): Promise<CommandEnd["failures"]> {
  const command = start(timed.run);
  if (timed.durationMs === undefined) return { run: await Promise.race([command.ended, released]) };
  const over = Promise.race([sleep(timed.durationMs, undefined), released]);
  const run = await Promise.race([over, command.ended.then((failure) => failure ?? over)]);
  await command.stop();
  // A command that failed halfway may have left its fault in place.
  return { run, undo: timed.undo === undefined ? undefined : await undo(timed.undo) };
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
    performing.push(perform(message).then((failures) => tell({ id: message.id, failures })));
});
onRelease(endAll);
