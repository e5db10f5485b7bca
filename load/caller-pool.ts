import { setTimeout as sleep } from "node:timers/promises";
import { ArrivalQueue } from "./arrival-queue.js";
import { Caller, type CallerHost, type Step } from "./caller.js";
import type { GeneratorHealth } from "./generator-health.js";
import type { RequestStreamPlan } from "./plan.js";
import { RequestRecorder } from "./request-recorder.js";
import type { TraceSampler } from "./trace-sampler.js";
import type { ErrorKind, Transport } from "./transport.js";

/** Below the usual listen backlog, so that opening connections overflows nothing. */
const OPENED_AT_ONCE = 100;
const OPENING_PATIENCE_MS = 2000;

/** Hands arrivals to free callers, queues the rest, and ends whatever waits too long. */
export class CallerPool implements CallerHost {
  readonly steps: readonly Step[];
  readonly timeoutMs: number;
  windowEndMs = Number.POSITIVE_INFINITY;
  /** Called when an arrival has ended and its caller found no other waiting. */
  onArrivalEnded: (nowMs: number, error: ErrorKind | undefined) => void = () => undefined;
  private readonly callers: Caller[] = [];
  /** A stack: the warmest connection goes first, and a light load uses few. */
  private readonly free: Caller[] = [];
  private readonly waiting = new ArrivalQueue();
  private deadlineTimer: NodeJS.Timeout | undefined;
  private onIdle: (() => void) | undefined;

  constructor(
    private readonly plan: RequestStreamPlan,
    private readonly transport: Transport,
    readonly sampler: TraceSampler,
    private readonly health: GeneratorHealth,
  ) {
    this.steps = plan.requests.map(({ name }) => ({ name, recorder: new RequestRecorder() }));
    this.timeoutMs = plan.timeoutMs;
  }

  get hasWaitingArrivals(): boolean {
    return this.waiting.length > 0;
  }

  /** Opens connections before any clock runs. A server that will not take them is not waited for. */
  async open(count: number): Promise<void> {
    while (this.callers.length < count) this.free.push(this.addCaller());
    const unopened = [...this.free];
    while (unopened.length > 0) {
      const batch = unopened.splice(-OPENED_AT_ONCE).map((caller) => caller.lane.open());
      const patience = sleep(OPENING_PATIENCE_MS, "stalled", { ref: false });
      if ((await Promise.race([Promise.all(batch), patience])) === "stalled") return;
      if (this.callers.length === 0) return;
    }
  }

  /** The arrival's clock starts now, whether or not a connection is free. */
  arrive(nowMs: number): void {
    const mayGrow = this.callers.length < this.plan.connections;
    const caller = this.free.pop() ?? (mayGrow ? this.addCaller() : undefined);
    if (caller) caller.begin(nowMs);
    else if (this.waiting.push(nowMs)) this.health.waitedForConnection += 1;
    else this.drop(1);
    this.deadlineTimer ??= setTimeout(() => this.endOverdue(), this.timeoutMs);
  }

  drop(count: number): void {
    this.steps[0]?.recorder.recordDropped(count);
  }

  onCallerFree(caller: Caller, nowMs: number, error: ErrorKind | undefined): void {
    if (this.waiting.length > 0) this.endOverdueWaiting(nowMs);
    if (this.waiting.length > 0) {
      caller.begin(this.waiting.shift());
      return;
    }
    this.free.push(caller);
    this.onArrivalEnded(nowMs, error);
    if (this.free.length === this.callers.length) this.onIdle?.();
  }

  /** Resolves once every arrival has ended. */
  idle(): Promise<void> {
    return new Promise((resolve) => {
      if (this.free.length === this.callers.length) resolve();
      else this.onIdle = resolve;
    });
  }

  /** Closes every connection. What has not ended is counted as dropped. */
  close(): void {
    clearTimeout(this.deadlineTimer);
    for (const caller of this.callers.splice(0)) caller.abandon();
    this.free.length = 0;
    this.drop(this.waiting.length);
    this.waiting.length = 0;
    this.onIdle?.();
  }

  private addCaller(): Caller {
    const caller = new Caller(this, this.transport);
    this.callers.push(caller);
    return caller;
  }

  private endOverdueWaiting(nowMs: number): void {
    while (nowMs - this.waiting.oldestMs >= this.timeoutMs) {
      this.steps[0]?.recorder.recordError("timeout", nowMs - this.waiting.shift());
    }
  }

  /** One timer, set for the oldest request, stands in for a timer on each. */
  private endOverdue(): void {
    const nowMs = performance.now();
    this.endOverdueWaiting(nowMs);
    let oldestMs = this.waiting.oldestMs;
    for (const caller of this.callers) {
      if (nowMs - caller.startedMs >= this.timeoutMs) caller.timeOut();
    }
    for (const caller of this.callers) oldestMs = Math.min(oldestMs, caller.startedMs);
    this.deadlineTimer = Number.isFinite(oldestMs)
      ? setTimeout(() => this.endOverdue(), Math.ceil(oldestMs + this.timeoutMs - nowMs))
      : undefined;
  }
}
