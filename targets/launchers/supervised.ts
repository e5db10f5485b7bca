import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type LastOutput, TargetError } from "./launched.js";
import { OutputError } from "./output-error.js";
import { OutputLog } from "./output-log.js";

export type FromSupervisor<Started> =
  | { kind: "started"; started: Started }
  | { kind: "ended"; how: string }
  /** The command has exited with code 0, or one of the processes that it left has ended. Others run on. */
  | { kind: "partly-ended" }
  /** The supervisor could not do its work. This is never an expected end. */
  | { kind: "failed"; how: string };

export interface Listeners {
  log?: OutputLog;
  onOutput?: (text: string) => void;
  /** Whether the server has ended, though some process that the command left has not. */
  hasServerEnded?: () => Promise<boolean>;
  /** What to do about a failure with this output, if that is known. */
  adviceOn?: (output: string) => string | undefined;
}

export interface WaitOptions {
  timeoutMs: number;
  /** What is still wrong, and how to fix it. */
  unmet: () => string;
  signal: AbortSignal;
  pollMs?: number;
}

export const POLL_MS = 20;
const RECENT_CHARACTERS = { first: 0, last: 24_000 };
/** A program's last output can arrive just after its exit is reported. */
const LAST_OUTPUT_MS = 100;

/** A server run by a supervisor process, so that it ends with this process however that ends. */
export abstract class Supervised<Started> {
  started: Started | undefined;
  readonly crashed: Promise<TargetError>;
  protected readonly supervisor: ChildProcess;
  private readonly supervisorExit: Promise<unknown[]>;
  private readonly outputClosed: Promise<unknown>;
  private readonly recent: OutputLog;
  private endedHow: string | undefined;
  private fault: TargetError | undefined;
  private stopping = false;
  private crashing = false;
  private hasCommandExited = false;
  private onExpectedEnd: (() => void) | undefined;
  private expectedEnd: Promise<void> | undefined;

  constructor(
    private readonly title: string,
    supervisorMain: URL,
    private readonly hooks: Listeners,
  ) {
    const { log, onOutput, hasServerEnded } = hooks;
    this.supervisor = fork(supervisorMain, {
      detached: true,
      execArgv: [],
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    this.supervisorExit = once(this.supervisor, "exit").catch(() => []);
    this.recent = new OutputLog(log?.scrub, RECENT_CHARACTERS);
    const { stdout, stderr } = this.supervisor;
    const streams = [stdout, stderr].filter((stream) => stream !== null);
    for (const stream of streams) {
      this.recent.follow(stream);
      log?.follow(stream);
      if (onOutput) stream.on("data", onOutput);
    }
    this.outputClosed = Promise.allSettled(streams.map((stream) => once(stream, "close")));
    this.crashed = new Promise((resolve) => {
      const onEnd = async (how: string): Promise<void> => {
        this.onExpectedEnd?.();
        if (this.stopping || this.expectedEnd) return;
        this.crashing = true;
        await sleep(LAST_OUTPUT_MS);
        this.endedHow ??= how;
        resolve(this.failure(`${how} during the run`));
      };
      const onPartialEnd = async (): Promise<void> => {
        this.hasCommandExited = true;
        this.onExpectedEnd?.();
        if (await hasServerEnded?.())
          await onEnd("exited with code 0, and its server stopped listening");
      };
      const onFault = (how: string): void => {
        if (this.stopping || this.crashing) return;
        this.fault ??= new TargetError(`${title} ${how}`);
        resolve(this.fault);
      };
      this.supervisor.on("message", (message: FromSupervisor<Started>) => {
        if (message.kind === "started") this.started = message.started;
        else if (message.kind === "ended") void onEnd(message.how);
        else if (message.kind === "partly-ended") void onPartialEnd();
        else onFault(message.how);
      });
      void this.supervisorExit.then(() =>
        this.expectedEnd
          ? onFault("lost its supervisor process.")
          : onEnd("lost its supervisor process"),
      );
    });
  }

  /** The end of its standard output and standard error. */
  get output(): string {
    return this.recent.text();
  }

  lastOutput(): LastOutput {
    return { text: this.output, hasCrashed: this.crashing };
  }

  abstract signal(name: NodeJS.Signals): void;

  /** Resolves when the last process has gone, which may be before or after the supervisor reports the exit. */
  protected abstract awaitGone(reportedEnd: Promise<void>): Promise<void>;

  /** Does the work of a supervisor that did not finish it. */
  protected abstract cleanUp(): Promise<void>;

  /** Polls until the probe gives a value. If it never does, the server is stopped. */
  async waitUntil<Value>(
    probe: (signal: AbortSignal) => Promise<Value | undefined> | Value | undefined,
    { timeoutMs, unmet, pollMs = POLL_MS, ...options }: WaitOptions,
  ): Promise<Value> {
    const over = new AbortController();
    const deadline = setTimeout(() => over.abort(), timeoutMs).unref();
    void this.crashed.then(() => over.abort());
    const signal = AbortSignal.any([over.signal, options.signal]);
    while (!signal.aborted) {
      const value = this.started === undefined ? undefined : await probe(signal);
      if (value !== undefined) {
        clearTimeout(deadline);
        return value;
      }
      await sleep(pollMs);
    }
    const failure =
      this.fault ??
      this.failure(
        this.endedHow
          ? `${this.endedHow} before it was ready`
          : `was not ready after ${timeoutMs / 1000} s: ${unmet()}`,
      );
    await this.stop();
    throw failure;
  }

  expectEnd(): Promise<void> {
    this.expectedEnd ??= this.awaitGone(
      new Promise<void>((resolve) => {
        this.onExpectedEnd = resolve;
        if (this.crashing || this.hasCommandExited) resolve();
      }),
    );
    return this.expectedEnd;
  }

  async stop(): Promise<void> {
    this.stopping = true;
    if (this.crashing) await this.crashed;
    if (this.supervisor.connected) this.supervisor.disconnect();
    const [code] = await this.supervisorExit;
    if (code !== 0) await this.cleanUp();
    await Promise.race([this.outputClosed, sleep(LAST_OUTPUT_MS, undefined, { ref: false })]);
    this.supervisor.stdout?.destroy();
    this.supervisor.stderr?.destroy();
  }

  private failure(what: string): TargetError {
    const output = this.output.trimEnd();
    const advice = this.hooks.adviceOn?.(output);
    return new OutputError(`${this.title} ${what}.${advice ? ` ${advice}` : ""}`, output);
  }
}
