import { performance } from "node:perf_hooks";
import type { Call, CreateCall, Fault } from "../calls/call.js";
import { type Cancel, callAt } from "../clock.js";
import type { ErrorKind } from "../error-kind.js";
import type { Host } from "../hosts/hosts.js";
import type { RequestStreamPlan } from "../plan.js";
import type { Random } from "../random.js";
import type { FlowOutcome } from "../recording/flow-recorder.js";
import type { CountedRequest, Failure } from "../recording/outcome-sink.js";
import { Attempt, type AttemptListener } from "./attempt.js";
import type { FlowHost } from "./flow.js";
import { backoffMs } from "./retry.js";
import type { VirtualUser } from "./virtual-user.js";

/** One request that a scenario lists. */
export interface Step extends CountedRequest {
  host: Host;
  createCall: CreateCall;
  /** Its place among the requests that are sent together. */
  slot: number;
  /** The index after the last of those. */
  groupEnd: number;
  /** The index after the last step of its flow. */
  flowEnd: number;
  /** The functions of the scenario's module that its templates name. */
  functions: string[] | undefined;
  /** The captures that it names and that may have no value. */
  needs: string[] | undefined;
  /** The stream has a login, and this is no part of it. */
  mayRenewLogin: boolean;
}

export type StepOutcome = FlowOutcome | "unauthorized";

export function outcomeOf({ status }: Attempt, failure: Failure | undefined): FlowOutcome {
  if (failure === undefined) return "ok";
  return status === undefined ? "unanswered" : "failed";
}

export interface StepListener {
  /** The next request's clock starts at `freeMs`. */
  onStepEnd(
    sender: StepSender,
    outcome: StepOutcome,
    error: ErrorKind | undefined,
    freeMs: number,
  ): void;
}

/** Sends one step at a time, with its retries and its polls. */
export class StepSender implements AttemptListener {
  readonly attempt: Attempt;
  /** How long the template functions of its latest step took. */
  codeMs = 0;
  // Both are set by `begin`.
  private step!: Step;
  private call!: Call;
  /** Ends a backoff, or the pause between two polls. */
  private cancelWait: Cancel | undefined;
  private isBetweenPolls = false;

  constructor(
    private readonly user: VirtualUser,
    slot: number,
    private readonly host: FlowHost,
    private readonly plan: RequestStreamPlan,
    private readonly random: Random,
    private readonly listener: StepListener,
  ) {
    this.attempt = new Attempt(user, slot, host.sink, plan.timeoutMs, this);
  }

  begin(step: Step, call: Call, fromMs: number, waitedMs: number): void {
    this.step = step;
    this.call = call;
    this.codeMs = 0;
    this.attempt.mayRenewLogin = step.mayRenewLogin;
    if (step.plan.until) this.attempt.pollUntilMs = fromMs + step.plan.until.withinMs;
    this.send(fromMs, waitedMs);
  }

  /** After a new login. A second 401 in a row is a failure. */
  sendAgain(nowMs: number): void {
    this.attempt.mayRenewLogin = false;
    this.send(nowMs, 0);
  }

  onAttemptEnd(failure: Failure | undefined, fault: Fault | undefined, freeMs: number): void {
    const { attempt, listener } = this;
    if (attempt.isPending) this.pollLater(freeMs);
    else if (failure === undefined || !this.retryLater(failure))
      listener.onStepEnd(this, outcomeOf(attempt, failure), fault?.fault, freeMs);
  }

  onUnauthorized(): void {
    this.listener.onStepEnd(this, "unauthorized", undefined, performance.now());
  }

  stopPolling(): void {
    if (!this.isBetweenPolls) return;
    this.abandon();
    this.listener.onStepEnd(this, "cutOff", undefined, performance.now());
  }

  abandon(): void {
    this.isBetweenPolls = false;
    this.cancelWait?.();
    this.attempt.abandon();
  }

  private send(fromMs: number, waitedMs: number): void {
    const { step } = this;
    const startedMs = step.functions ? this.compute(step.functions, fromMs) : fromMs;
    if (startedMs !== undefined) this.attempt.start(step, this.call, startedMs, waitedMs);
  }

  /** Returns the request's start time, moved so that the server is not charged for these functions. */
  private compute(functions: readonly string[], fromMs: number): number | undefined {
    const { host, user, listener } = this;
    const beforeMs = performance.now();
    const hasComputed = user.values.compute(functions);
    const tookMs = performance.now() - beforeMs;
    this.codeMs += tookMs;
    if (hasComputed) return fromMs + tookMs;
    host.sink.recordUnfinished(this.step, user.arrival, "function", beforeMs, user.values);
    this.waitUntil(beforeMs, () =>
      listener.onStepEnd(this, "failed", "function", performance.now()),
    );
    return undefined;
  }

  private pollLater(nowMs: number): void {
    const { attempt, step } = this;
    this.isBetweenPolls = true;
    if (!this.host.mayThink) {
      this.stopPolling();
      return;
    }
    // A login may run out more than once during a long wait.
    attempt.mayRenewLogin = step.mayRenewLogin;
    this.waitUntil(Math.min(nowMs + (step.plan.until?.everyMs ?? 0), attempt.pollUntilMs), () => {
      this.isBetweenPolls = false;
      this.send(performance.now(), 0);
    });
  }

  private retryLater(failure: Failure): boolean {
    const { retry } = this.plan;
    const waitMs = retry && backoffMs(retry, this.attempt.retries, failure, this.random);
    if (waitMs === undefined) return false;
    this.waitUntil(performance.now() + waitMs, () => this.attempt.retry());
    return true;
  }

  private waitUntil(timeMs: number, then: () => void): void {
    this.cancelWait = callAt(timeMs, () => {
      then();
      this.host.watchDeadlines();
    });
  }
}
