import { formatCount, formatQuantity } from "../../../common/quantities.js";
import type { Envelope } from "../protocol/envelope.js";
import {
  GIVE_UP_MS,
  HEARTBEAT_MS,
  type Joined,
  MAX_BREAK_MS,
  parseMessage,
  reportSchema,
  SHUTDOWN_TIMEOUT_MS,
  SILENCE_MS,
} from "../protocol/messages.js";
import { connectRedis } from "../protocol/redis-connection.js";
import type { WorkerSettings } from "../protocol/settings.js";
import { BreakLog } from "./break-log.js";
import { RemoteWorker } from "./remote-worker.js";
import { RunConnection } from "./run-connection.js";

/** The workers of one run. The run fails as soon as one of them is lost. */
export class WorkerPool {
  private readonly failed = new AbortController();
  private readonly byToken = new Map<string, RemoteWorker>();
  private readonly bySlot = new Map<number, RemoteWorker>();
  private readonly breaks = new BreakLog();
  /** Those that were not waited for, since the run was ending anyway. */
  private abandonedCount = 0;
  private readonly connection: RunConnection;
  private readyCount = 0;
  private isClosing = false;
  private isLeavingBehind = false;
  private onChange = (): void => undefined;

  constructor(
    private readonly settings: WorkerSettings,
    private readonly interrupt: AbortSignal,
  ) {
    this.connection = new RunConnection(settings, {
      onEnvelope: (envelope) => this.onEnvelope(envelope),
      onHeartbeat: () => this.heartbeat(),
      onConnect: () => {
        for (const worker of this.bySlot.values()) worker.ping();
      },
      onRefusal: (reason) => this.fail(reason),
      openSlots: () =>
        this.failure.aborted
          ? []
          : [...Array(settings.count).keys()].filter((slot) => !this.bySlot.has(slot)),
    });
  }

  /** Its reason says why the run cannot go on. */
  get failure(): AbortSignal {
    return this.failed.signal;
  }

  /** In the order of their slots. */
  get workers(): RemoteWorker[] {
    return [...this.bySlot.values()].sort((a, b) => a.info.slot - b.info.slot);
  }

  warnings(): string[] {
    const { abandonedCount } = this;
    const unstopped = `${formatCount(abandonedCount, "worker")} did not answer when the run was stopped, so the last metrics are missing. A worker that is cut off stops its load by itself, ${GIVE_UP_MS / 1000} s after its last heartbeat.`;
    return [...this.breaks.warnings(), ...(abandonedCount > 0 ? [unstopped] : [])];
  }

  /** Resolves when all have joined, on the interrupt, or with a failure. */
  async gather(): Promise<void> {
    const { connection, interrupt } = this;
    const { count, timeoutMs, redis } = this.settings;
    await connectRedis(redis, { reconnects: false }).then(
      (opened) => connection.open(opened),
      ({ message }: Error) => this.fail(message),
    );
    const stop = AbortSignal.any([interrupt, this.failure]);
    const haveJoined = (): boolean => this.readyCount === count;
    if (await this.until(haveJoined, timeoutMs, stop)) return;
    const wasBroken = connection.breaks > 0 || connection.trouble !== undefined;
    if (wasBroken && (await this.until(haveJoined, GIVE_UP_MS, stop))) return;
    if (interrupt.aborted) return;
    this.fail(
      this.redisProblem() ??
        `${this.readyCount} of ${formatCount(count, "worker")} joined through Redis at ${redis.shown} in ${formatQuantity(timeoutMs, "duration")}. Start more with proofload worker, or raise --workers-timeout if they are starting or busy with another run.`,
    );
  }

  /** Only the first problem is kept. */
  fail(problem: string): void {
    if (!this.isClosing) this.failed.abort(problem);
  }

  async close(): Promise<void> {
    this.isClosing = true;
    await this.connection.withdrawSlots();
    const { workers } = this;
    for (const worker of workers) if (!worker.isLost) worker.end();
    await this.until(() => workers.every(({ isLost }) => isLost), SHUTDOWN_TIMEOUT_MS);
    this.isLeavingBehind = true;
    for (const worker of workers)
      if (!worker.hasLeft && worker.contact.silentMs <= GIVE_UP_MS) worker.end();
    await this.connection.close();
  }

  private redisProblem(): string | undefined {
    const { trouble } = this.connection;
    return (
      trouble &&
      `Redis at ${this.settings.redis.shown} was lost for over ${MAX_BREAK_MS / 1000} s: ${trouble}. The workers stop by themselves. Check Redis, and run again.`
    );
  }

  private heartbeat(): void {
    const { rejection } = this.connection;
    // Before any worker has joined, it is a wrong setting, such as a missing permission.
    if (rejection && this.byToken.size === 0)
      this.fail(`Cannot use Redis at ${this.settings.redis.shown}: ${rejection}.`);
    // A run that has no verdict to save is not kept waiting for the end of a break.
    const isEnding = this.interrupt.aborted || this.failure.aborted;
    for (const worker of this.bySlot.values()) {
      worker.heartbeat();
      const { silentMs } = worker.contact;
      if (worker.isLost || silentMs <= (isEnding ? SILENCE_MS : GIVE_UP_MS)) continue;
      if (isEnding) this.abandonedCount += 1;
      const redisProblem = this.redisProblem();
      if (redisProblem && !isEnding) this.fail(redisProblem);
      worker.lose(
        `was lost: it has not answered for ${(silentMs - HEARTBEAT_MS) / 1000} s. Check that it runs and can reach Redis.`,
      );
    }
  }

  private onEnvelope(envelope: Envelope): void {
    const { token, body } = envelope;
    if (!this.byToken.has(token)) {
      const report = parseMessage(reportSchema, body);
      // If its first report was lost, the worker sends it again.
      if (typeof report !== "string" && report.kind === "joined") this.addWorker(report, token);
    }
    this.byToken.get(token)?.onEnvelope(envelope);
  }

  private addWorker(info: Joined, token: string): void {
    const { connection, bySlot } = this;
    const worker = new RemoteWorker(info, {
      transmit: (frame) =>
        this.isLeavingBehind
          ? connection.leaveBehind(token, frame)
          : connection.write(token, frame),
      ownBreaks: () => connection.breaks,
      onBreak: (fromMs, toMs) => this.breaks.add(info.name, { fromMs, toMs }),
      onReady: () => {
        this.readyCount += 1;
        this.onChange();
      },
      onLost: (problem) => {
        if (bySlot.get(info.slot) !== worker) return;
        // It gave up on joining, as in a break, and has had no plan.
        if (worker.hasLeft && !worker.hasEverAnswered) bySlot.delete(info.slot);
        else this.fail(problem);
        this.onChange();
      },
    });
    this.byToken.set(token, worker);
    // A slot that may have sent load is never reassigned.
    if (this.isClosing || bySlot.has(info.slot) || info.slot >= this.settings.count)
      worker.lose("is not needed.");
    else bySlot.set(info.slot, worker);
  }

  private until(holds: () => boolean, timeoutMs: number, stop?: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        stop?.removeEventListener("abort", finish);
        this.onChange = (): void => undefined;
        resolve(holds());
      };
      const timer = setTimeout(finish, timeoutMs);
      stop?.addEventListener("abort", finish);
      this.onChange = (): void => (holds() ? finish() : undefined);
      if (holds() || stop?.aborted) finish();
    });
  }
}
