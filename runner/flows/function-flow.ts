import { performance } from "node:perf_hooks";
import { InputError } from "../../common/input-error.js";
import { MAX_PARALLEL_REQUESTS } from "../../common/limits.js";
import { formatQuantity } from "../../common/quantities.js";
import { failureKindOf, UNAUTHORIZED_STATUSES } from "../../common/statuses.js";
import type { Content } from "../../load/calls/call.js";
import { type Cancel, callAt } from "../../load/clock.js";
import type { ErrorKind } from "../../load/error-kind.js";
import type { Attempt } from "../../load/flows/attempt.js";
import type { Flow, FlowHost } from "../../load/flows/flow.js";
import type { VirtualUser } from "../../load/flows/virtual-user.js";
import type { RequestStreamPlan } from "../../load/plan.js";
import type { FlowOutcome } from "../../load/recording/flow-recorder.js";
import type { Failure } from "../../load/recording/outcome-sink.js";
import { CheckFailure, describeThrown, placeOf, RequestFailure } from "./flow-errors.js";
import { FunctionRequest, type OnEvent, type RequestListener } from "./function-request.js";
import { withLatestAnswer } from "./latest-answer.js";
import { Pause } from "./pause.js";
import type { PlannedRequest } from "./request-planner.js";
import { schedule, sendAfterSlice } from "./scheduler.js";
import type { StreamAnswer } from "./user.js";
import { WaitClock } from "./wait-clock.js";

/** A function may await other things for as long as a request may take, and for at least this long. */
const LEAST_STUCK_MS = 2000;
/** Shorter delays before a function is resumed are usual, and would only dilute the pacer's lateness. */
const NOTABLE_DELAY_MS = 10;
const NOT_WAITING = Number.POSITIVE_INFINITY;
/** Of each flow that succeeds, in the usual think time. */
const THINK_WEIGHT = 0.1;

/** One of a module's functions, as all the virtual users of a stream run it. */
export interface FlowCode {
  plan: RequestStreamPlan;
  name: string;
  moduleUrl: string;
  /** That of a flow which succeeds. Undefined until one has. */
  usualThinkMs: number | undefined;
}

/** The virtual user as its functions see it. */
export interface Caller {
  /** Calls the function, with this as the flow that the user's requests belong to. */
  run(flow: FunctionFlow, name: string): Promise<unknown>;
  /** Hides what comes from its row or its session. */
  withoutValues(text: string): string;
}

/** Runs a flow function or a login function, and knows what it is waiting for. */
export class FunctionFlow implements Flow, RequestListener {
  /** From its start until the function has returned or thrown. Nothing is sent or resumed after that. */
  isRunning = false;
  /** Tells one run from the next. */
  runs = 0;
  private readonly requests: FunctionRequest[] = [];
  private readonly thinks = new Set<Cancel>();
  private readonly clock = new WaitClock();
  /** The latest failure of each request that has not succeeded since. */
  private readonly failures = new Map<string, { failure: Failure; isAnswered: boolean }>();
  /** The request that ended last and its response, until the function sends, thinks or ends. */
  private latest: Attempt | undefined;
  private latestContent: Content | undefined;
  private isOver = true;
  private outcome: FlowOutcome = "ok";
  private queuedMs = 0;
  private thoughtMs = 0;
  private unawaitedThinks = 0;
  private resumptions = 0;
  private resumedMs = 0;

  constructor(
    private readonly user: VirtualUser,
    private readonly host: FlowHost,
    private readonly code: FlowCode,
    private readonly caller: Caller,
  ) {}

  get awaitsReplies(): boolean {
    return [...this.requests].some(({ attempt }) => attempt.awaitsReplies);
  }

  get waitingSinceMs(): number {
    if (this.isAwaitingOtherThings) return this.resumedMs + this.stuckMs - this.code.plan.timeoutMs;
    let oldestMs = NOT_WAITING;
    for (const { attempt } of this.requests) oldestMs = Math.min(oldestMs, attempt.waitingSinceMs);
    return oldestMs;
  }

  get elapsedMs(): number {
    return this.hasRequestInFlight
      ? this.clock.totalMsAt(performance.now())
      : this.clock.answeredMs;
  }

  start(releasedMs: number, waitedMs: number): void {
    this.runs += 1;
    this.isRunning = true;
    this.isOver = false;
    this.outcome = "ok";
    this.queuedMs = waitedMs;
    this.thoughtMs = this.unawaitedThinks = this.resumptions = 0;
    this.clock.restart(waitedMs);
    if (this.failures.size > 0) this.failures.clear();
    const { runs, code, host } = this;
    this.resumeSoon(releasedMs + waitedMs, () => {
      const { health } = host.sink;
      if (code.plan.arrivals.kind === "herd")
        health.herdSpreadMs = Math.max(health.herdSpreadMs, this.resumedMs - releasedMs - waitedMs);
      this.caller.run(this, code.name).then(
        () => runs === this.runs && this.onReturn(),
        (error) => runs === this.runs && this.onThrow(error),
      );
    });
  }

  send(planned: PlannedRequest, onEvent?: OnEvent): Promise<StreamAnswer> {
    this.latest = this.latestContent = undefined;
    const request = this.freeRequest();
    const answer = request.prepare(planned, onEvent);
    const start = (): void => {
      const nowMs = performance.now();
      this.clock.beginWait(nowMs);
      request.start(nowMs, this.queuedMs);
      this.host.watchDeadlines();
    };
    // A subscription must be open by the time that its function returns, which ends it.
    if (planned.request.plan.listen) start();
    else sendAfterSlice(start);
    return answer;
  }

  think(durationMs: number): Promise<void> {
    this.latest = this.latestContent = undefined;
    const pause = new Pause((resolve) => {
      const nowMs = performance.now();
      this.clock.beginWait(nowMs);
      this.thoughtMs += durationMs;
      const cancel = callAt(nowMs + durationMs, () => {
        this.thinks.delete(cancel);
        // A late timer is the generator's doing.
        this.clock.endWait(nowMs + durationMs, false);
        this.queuedMs = 0;
        this.resumeSoon(nowMs + durationMs, resolve);
      });
      this.thinks.add(cancel);
      if (!this.host.mayThink) this.stopThinking();
    });
    this.unawaitedThinks += 1;
    pause.onAwait = () => {
      pause.onAwait = undefined;
      this.unawaitedThinks -= 1;
    };
    return pause;
  }

  onRequestEnd(
    attempt: Attempt,
    failure: Failure | undefined,
    settle: () => void,
    content?: Content,
  ): void {
    const { failures } = this;
    const { name } = attempt.request.plan;
    this.clock.endWait(attempt.endedMs, true);
    this.queuedMs = 0;
    if (failure !== undefined)
      failures.set(name, { failure, isAnswered: attempt.status !== undefined });
    else if (failures.size > 0) failures.delete(name);
    if (!this.isRunning) {
      this.endIfIdle();
      return;
    }
    this.latest = attempt;
    this.latestContent = content;
    this.resumeSoon(attempt.endedMs, settle);
  }

  onThrow(error: unknown): void {
    if (!this.isRunning) return;
    if (!(error instanceof RequestFailure || error instanceof CheckFailure)) {
      const place = placeOf(error, this.code.moduleUrl);
      this.fail("exception", place ? `at ${place}` : "", describeThrown(error));
    }
    this.settle();
  }

  /** The flow has failed even if the function catches what is thrown. */
  failCheck(name: string): never {
    const error = new CheckFailure(`The check "${name}" failed.`);
    const place = placeOf(error, this.code.moduleUrl);
    this.fail("flow-check", `"${this.caller.withoutValues(name)}"${place ? ` at ${place}` : ""}`);
    throw error;
  }

  timeOutOverdue(nowMs: number): void {
    if (this.isAwaitingOtherThings && nowMs - this.resumedMs >= this.stuckMs) {
      this.host.endRun(
        `${this.code.name}() has not returned. For ${formatQuantity(this.stuckMs, "duration")} it has awaited something other than a request or think(). Look for a promise that never settles, and pause with think().`,
      );
      this.outcome = "cutOff";
      this.settle();
    }
    for (const { attempt } of this.requests) attempt.timeOutIfOverdue(nowMs);
  }

  stopThinking(): void {
    if (this.thinks.size === 0) return;
    this.outcome = "cutOff";
    this.settle();
  }

  abandon(): void {
    this.isOver = true;
    this.stopRunning();
    for (const { attempt } of this.requests) attempt.abandon();
  }

  private get stuckMs(): number {
    return Math.max(LEAST_STUCK_MS, this.code.plan.timeoutMs);
  }

  private get isAwaitingOtherThings(): boolean {
    return this.isRunning && this.resumptions === 0 && !this.clock.isWaiting;
  }

  private get hasRequestInFlight(): boolean {
    return this.requests.some(({ isBusy }) => isBusy);
  }

  private freeRequest(): FunctionRequest {
    const { requests, user, host, code } = this;
    for (const request of requests) if (!request.isBusy) return request;
    if (requests.length === MAX_PARALLEL_REQUESTS) {
      throw new InputError(
        `A user can have at most ${MAX_PARALLEL_REQUESTS} requests in flight. Await some of them first.`,
      );
    }
    const added = new FunctionRequest(user, requests.length, host.sink, code.plan.timeoutMs, this);
    requests.push(added);
    return added;
  }

  private resumeSoon(dueMs: number, resume: () => void): void {
    const { runs, host, code } = this;
    this.resumptions += 1;
    schedule(() => {
      if (runs !== this.runs || !this.isRunning) return;
      this.resumptions -= 1;
      this.resumedMs = performance.now();
      // A closed loop only gets slower for it, but an open one is no longer sending on schedule.
      const delayMs = this.resumedMs - dueMs;
      if (delayMs > NOTABLE_DELAY_MS && code.plan.arrivals.kind === "open")
        host.sink.health.lateness.record(delayMs);
      host.watchDeadlines();
      resume();
    });
  }

  /** After a request that failed, the fault is put down to that, so that a threshold on errors covers it. */
  private fail(code: "exception" | "flow-check", detail: string, received?: string): void {
    const [{ failure: cause = "flow" } = {}] = this.failures.values();
    const failure = failureKindOf(cause);
    this.outcome = "failed";
    this.host.sink.recordFlowFault(
      { code, request: `${this.code.name}()`, failure, detail },
      received === undefined ? undefined : () => this.caller.withoutValues(received),
    );
    // A request that failed has examples of its own.
    if (cause !== "flow") return;
    if (code === "flow-check") this.keepExample("check", `check ${detail} failed`);
    else this.keepExample(code, `${received} ${detail}`.trim());
  }

  private keepExample(kind: "check" | "exception", cause: string): void {
    const { latest, latestContent, code } = this;
    const { failures } = this.host.sink;
    const name = `${code.name}()`;
    if (latest && failures?.wants(name, kind))
      failures.add(name, kind, withLatestAnswer(latest, latestContent, cause), performance.now());
  }

  private onReturn(): void {
    if (this.unawaitedThinks <= 0) this.settle();
    else this.onThrow(new InputError('think() was not awaited. Write await think("1s").'));
  }

  private stopRunning(): void {
    this.isRunning = false;
    this.latest = this.latestContent = undefined;
    if (this.thinks.size === 0) return;
    for (const cancel of this.thinks) cancel();
    this.thinks.clear();
  }

  /** Requests that were not awaited still finish, but a subscription may have no end of its own. */
  private settle(): void {
    if (!this.isRunning) return;
    this.stopRunning();
    for (const { attempt } of this.requests)
      if (attempt.isInFlight && attempt.request.plan.listen) attempt.stopListening();
    // Not from within the function, whose code must have unwound before the next run starts.
    queueMicrotask(() => this.endIfIdle());
  }

  private endIfIdle(): void {
    if (this.isOver || this.isRunning || this.hasRequestInFlight) return;
    const { host, code, failures, thoughtMs } = this;
    let error: ErrorKind | undefined = this.outcome === "failed" ? "function" : undefined;
    this.isOver = true;
    for (const { failure, isAnswered } of failures.values()) {
      if (this.outcome !== "cutOff") this.outcome = isAnswered ? "failed" : "unanswered";
      if (typeof failure === "string") error = failure;
      else if (UNAUTHORIZED_STATUSES.includes(failure)) host.forgetLogin();
    }
    const usualMs = code.usualThinkMs ?? thoughtMs;
    if (this.outcome === "ok") code.usualThinkMs = usualMs + THINK_WEIGHT * (thoughtMs - usualMs);
    // A closed loop waits out the think time that a failure skipped, or errors would raise its rate.
    const pauseMs = this.outcome === "ok" ? 0 : Math.max(0, usualMs - thoughtMs);
    host.onFlowEnd(this.outcome, performance.now(), error, pauseMs);
  }
}
