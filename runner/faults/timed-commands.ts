import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { stripVTControlCharacters } from "node:util";
import { formatQuantity } from "../../common/quantities.js";
import { timeMsAt } from "../../load/clock.js";
import type { Disturbance } from "../../results/faults/episodes.js";
import type { TimedCommand } from "../../scenarios/faults.js";
import { TargetError } from "../../targets/launchers/launched.js";
import { OutputError } from "../../targets/launchers/output-error.js";
import type { LoadedScenario } from "../prepare/prepared-scenario.js";
import type { TimedAction } from "../round/timed-actions.js";
import { commandLabel } from "./fault-labels.js";
import type { CommandFailure } from "./shell-command.js";

const SHOWN_CHARACTERS = 4000;

export type CommandStart = TimedCommand & { id: number };
export interface CommandEnd {
  id: number;
  failures: Partial<Record<"run" | "undo", CommandFailure | undefined>>;
}

/** Runs one round's commands, under a supervisor that ends and undoes them however the round ends. */
export class TimedCommands {
  /** What went wrong. It is known once all is undone, so that it can tell of an `undo` that failed too. */
  failure: TargetError | undefined;
  private readonly supervisor: ChildProcess;
  private readonly exited: Promise<unknown>;
  /** By the command's index. Undefined while it runs. */
  private readonly endsMs = new Map<number, number | undefined>();
  private readonly problems: { sentence: string; output?: string }[] = [];
  private originMs = 0;
  private isEnding = false;

  constructor(
    private readonly scenario: LoadedScenario,
    variables: Record<string, string>,
    onFailure: (error: TargetError) => void,
  ) {
    this.supervisor = fork(new URL("./command-supervisor-main.js", import.meta.url), {
      cwd: scenario.folder,
      env: { ...process.env, ...variables },
      detached: true,
      execArgv: [],
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    });
    this.supervisor.on("message", (message: CommandEnd) => this.onEnd(message));
    this.exited = once(this.supervisor, "close")
      .catch(() => undefined)
      .then(() => {
        this.failure = this.describeProblems();
        if (this.failure) onFailure(this.failure);
      });
  }

  get actions(): TimedAction[] {
    return this.scenario.commands.map((command, id) => ({
      atMs: command.atMs,
      name: "command",
      run: (): void => {
        if (this.isEnding) return;
        this.endsMs.set(id, undefined);
        this.send({ ...command, id });
      },
    }));
  }

  /** Those that have begun. One that still runs lasts until now. */
  get disturbances(): Disturbance[] {
    return [...this.endsMs].map(([id, endMs = this.nowMs()]) => {
      const command = this.scenario.commands[id] as TimedCommand;
      const label = commandLabel(command, this.scenario);
      return { label, startMs: command.atMs, endMs: Math.max(command.atMs, Math.round(endMs)) };
    });
  }

  start(epochMs: number): void {
    this.originMs = timeMsAt(epochMs);
  }

  /** Call it when the load has run to its end: a command that is stopped then has not been seen to succeed. */
  failUnfinished(): void {
    if (this.isEnding) return;
    for (const [id, endMs] of this.endsMs) {
      const command = this.scenario.commands[id] as TimedCommand;
      if (endMs !== undefined || command.durationMs !== undefined) continue;
      this.problems.push({
        sentence: `The ${this.nameOf(command, "run")} was still running when the traffic ended. Let the traffic last longer, or give the event a duration.`,
      });
    }
  }

  /** Stops what still runs, and waits until all is undone. */
  async end(): Promise<void> {
    if (!this.isEnding) this.send("end");
    this.isEnding = true;
    await this.exited;
  }

  private nowMs(): number {
    return performance.now() - this.originMs;
  }

  private nameOf(command: TimedCommand, key: "run" | "undo"): string {
    const at = formatQuantity(command.atMs, "duration");
    return `command "${this.scenario.scrub(command[key] ?? "")}" of the event at ${at}`;
  }

  private send(message: CommandStart | "end"): void {
    // If the supervisor has gone, its exit reports that.
    if (this.supervisor.connected) this.supervisor.send(message, () => undefined);
  }

  private onEnd({ id, failures }: CommandEnd): void {
    this.endsMs.set(id, this.nowMs());
    for (const key of ["run", "undo"] as const) {
      const failure = failures[key];
      if (!failure) continue;
      const name = this.nameOf(this.scenario.commands[id] as TimedCommand, key);
      const risk = key === "undo" ? " The fault may still be in place: undo it yourself." : "";
      this.problems.push({
        sentence: `The ${name} ${failure.how}.${risk}`,
        output: failure.output,
      });
      void this.end();
    }
  }

  private describeProblems(): TargetError | undefined {
    const sentences = this.problems.map(({ sentence }) => sentence);
    if (!this.isEnding || this.supervisor.exitCode !== 0) {
      sentences.push("The timed commands lost their supervisor.");
      for (const [id, endMs] of this.endsMs) {
        const command = this.scenario.commands[id] as TimedCommand;
        if (endMs === undefined && command.undo !== undefined)
          sentences.push(`Run the ${this.nameOf(command, "undo")} yourself.`);
      }
    }
    if (sentences.length === 0) return undefined;
    // The output is that of the first failure, so that comes last, beside it.
    const what = [...sentences.slice(1), sentences[0]].join("\n");
    const output = this.problems[0]?.output;
    return output === undefined
      ? new TargetError(sentences.join(" "))
      : new OutputError(what, this.shown(output));
  }

  /** Colours could split a secret, and other control characters could garble a terminal. */
  private shown(output: string): string {
    const lines = stripVTControlCharacters(output).replace(/\r\n?/g, "\n");
    const printable = this.scenario.scrub(lines).replace(/[^\P{Cc}\n\t]/gu, "\ufffd");
    return [...printable.trimEnd()].slice(-SHOWN_CHARACTERS).join("");
  }
}
