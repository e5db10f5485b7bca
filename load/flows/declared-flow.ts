import { performance } from "node:perf_hooks";
import type { TemplateValue } from "../../common/template-value.js";
import type { Call } from "../calls/call.js";
import { itemsOf } from "../calls/json-body.js";
import { allHold } from "../checks/evaluate.js";
import { type Cancel, callAt } from "../clock.js";
import type { ErrorKind } from "../error-kind.js";
import type { RequestPlan, RequestStreamPlan } from "../plan.js";
import type { Random } from "../random.js";
import type { FlowOutcome } from "../recording/flow-recorder.js";
import type { Flow, FlowHost } from "./flow.js";
import { firstStepOf } from "./flow-mix.js";
import { sendSoon } from "./send-soon.js";
import { type Step, type StepListener, type StepOutcome, StepSender } from "./step-sender.js";
import type { VirtualUser } from "./virtual-user.js";

const MAX_LOOP_ITEMS = 1000;

/** What the flows of all a stream's virtual users have in common. */
export interface DeclaredSteps {
  plan: RequestStreamPlan;
  steps: readonly Step[];
  random: Random;
}

interface Loop {
  name: string;
  /** Those still to come, the next one last. */
  items: TemplateValue[];
  start: number;
  end: number;
}

/** Sends the requests that a scenario lists, with their think times, conditions, loops and groups. */
export class DeclaredFlow implements Flow, StepListener {
  /** By slot, and the calls by step. Each is made when it is first needed. */
  private readonly senders: StepSender[] = [];
  private readonly calls: Call[] = [];
  /** The first step of the group that is under way. */
  private index = 0;
  private flowEnd = 0;
  private loop: Loop | undefined;
  private unfinished = 0;
  private unauthorized: StepSender[] | undefined;
  private outcome: FlowOutcome = "ok";
  private error: ErrorKind | undefined;
  /** Moved on by the times that do not count: template functions, a new login, and waiting to be written. */
  private startMs = 0;
  private answeredMs = 0;
  /** Set while its next request waits to be written with those of other users. */
  private queuedSinceMs: number | undefined;
  private isThinking = false;
  private cancelWait: Cancel | undefined;

  /** Without `firstStep`, it is the stream's flow, or one of its mix. */
  constructor(
    private readonly user: VirtualUser,
    private readonly host: FlowHost,
    private readonly declared: DeclaredSteps,
    private readonly firstStep?: number,
  ) {}

  get awaitsReplies(): boolean {
    return this.senders.some(({ attempt }) => attempt.awaitsReplies);
  }

  get waitingSinceMs(): number {
    let oldestMs = Number.POSITIVE_INFINITY;
    for (const { attempt } of this.senders) oldestMs = Math.min(oldestMs, attempt.waitingSinceMs);
    return oldestMs;
  }

  get elapsedMs(): number {
    return (this.unfinished > 0 ? performance.now() : this.answeredMs) - this.startMs;
  }

  start(releasedMs: number, waitedMs: number): void {
    const { mix } = this.declared.plan;
    const first = this.firstStep ?? (mix ? firstStepOf(mix, this.user.values.number) : 0);
    this.flowEnd = this.stepAt(first).flowEnd;
    this.startMs = this.answeredMs = releasedMs;
    this.loop = this.unauthorized = this.error = undefined;
    this.outcome = "ok";
    this.unfinished = 0;
    if (!this.sendFrom(first, releasedMs, waitedMs))
      this.waitUntil(releasedMs, () => this.end(performance.now()));
  }

  onStepEnd(
    sender: StepSender,
    outcome: StepOutcome,
    error: ErrorKind | undefined,
    freeMs: number,
  ): void {
    this.answeredMs = Math.max(this.answeredMs, sender.attempt.endedMs);
    this.startMs += sender.codeMs;
    sender.codeMs = 0;
    if (outcome === "unauthorized") this.unauthorized = [...(this.unauthorized ?? []), sender];
    else if (outcome !== "ok") {
      this.outcome = outcome;
      this.error = error;
    }
    if (--this.unfinished > 0) return;
    if (this.unauthorized) this.renewLogin(this.unauthorized, freeMs);
    else if (this.outcome === "ok") this.advance(freeMs);
    else this.end(freeMs, this.index);
  }

  timeOutOverdue(nowMs: number): void {
    for (const { attempt } of this.senders) attempt.timeOutIfOverdue(nowMs);
  }

  stopThinking(): void {
    for (const sender of this.senders) sender.stopPolling();
    if (!this.isThinking) return;
    this.abandon();
    this.host.onFlowEnd("cutOff", performance.now(), undefined, 0);
  }

  abandon(): void {
    this.isThinking = false;
    this.queuedSinceMs = undefined;
    this.cancelWait?.();
    for (const sender of this.senders) sender.abandon();
  }

  private stepAt(index: number): Step {
    return this.declared.steps[index] as Step;
  }

  /** Sends the next group that has a request to send. False if the flow is over instead. */
  private sendFrom(first: number, fromMs: number, waitedMs: number): boolean {
    for (let index = this.nextIndex(first); index < this.flowEnd; ) {
      this.index = index;
      if (this.sendGroup(fromMs, waitedMs)) return true;
      if (this.outcome !== "ok") return false;
      index = this.nextIndex(this.stepAt(index).groupEnd);
    }
    return false;
  }

  /** The step that follows when the flow reaches this index, which may start, repeat or leave a loop. */
  private nextIndex(reached: number): number {
    const { loop } = this;
    if (loop && reached < loop.end) return reached;
    const item = loop?.items.pop();
    if (loop && item !== undefined) {
      this.user.values.captured.set(loop.name, item);
      return loop.start;
    }
    this.loop = undefined;
    const each = reached < this.flowEnd ? this.stepAt(reached).plan.each : undefined;
    if (!each) return reached;
    const items = this.itemsFor(each, this.stepAt(reached));
    if (!items) return this.flowEnd;
    this.loop = { name: each.name, items, start: reached, end: reached + each.steps };
    return this.nextIndex(this.loop.end);
  }

  private itemsFor(
    { list, listName }: NonNullable<RequestPlan["each"]>,
    step: Step,
  ): TemplateValue[] | undefined {
    const { values } = this.user;
    const items = values.lacks(list) ? [] : itemsOf(values.render(list));
    if (items && items.length <= MAX_LOOP_ITEMS) return items.reverse();
    const expected = `each: expected ${listName} to be a list of at most ${MAX_LOOP_ITEMS} items`;
    this.fail(step, expected, items ? `${items.length} items` : "no list");
    return undefined;
  }

  private sendGroup(fromMs: number, waitedMs: number): boolean {
    const { values } = this.user;
    const { groupEnd } = this.stepAt(this.index);
    let startMs = fromMs;
    for (let index = this.index; index < groupEnd; index++) {
      const step = this.stepAt(index);
      if (step.plan.onlyIf && !allHold(step.plan.onlyIf, values)) continue;
      const missing = step.needs?.find((name) => !values.captured.has(name));
      if (missing !== undefined) {
        this.fail(step, `{{${missing}}} has no value. Send the request only with if: ${missing}`);
        break;
      }
      // The time that it took to write the one before is not the server's.
      if (this.unfinished++ > 0) startMs = performance.now() - waitedMs;
      const sender = this.senderAt(step.slot);
      const { attempt } = sender;
      const call = this.calls[index] ?? step.createCall(attempt.channelTo(step.host), attempt);
      this.calls[index] = call;
      sender.begin(step, call, startMs, waitedMs);
    }
    return this.unfinished > 0;
  }

  private senderAt(slot: number): StepSender {
    const { user, host, senders } = this;
    const { plan, random } = this.declared;
    while (senders.length <= slot)
      senders.push(new StepSender(user, senders.length, host, plan, random, this));
    return senders[slot] as StepSender;
  }

  private fail({ plan }: Step, detail: string, received?: string): void {
    this.outcome = "failed";
    const what = { code: "flow-check", request: plan.name, failure: "flow", detail } as const;
    this.host.sink.recordFlowFault(what, received === undefined ? undefined : () => received);
  }

  private renewLogin(senders: readonly StepSender[], fromMs: number): void {
    this.unauthorized = undefined;
    this.host.renewLogin(() => {
      const nowMs = performance.now();
      this.startMs += nowMs - fromMs;
      this.unfinished = senders.length;
      for (const sender of senders) sender.sendAgain(performance.now());
    });
  }

  private advance(nowMs: number): void {
    const { index, loop } = this;
    const next = this.stepAt(index).groupEnd;
    if (next === this.flowEnd && !loop?.items.length) {
      this.end(nowMs, index);
      return;
    }
    const thinkMs = this.drawThinkMs(index, next);
    if (thinkMs === 0) {
      this.queuedSinceMs = nowMs;
      sendSoon(this.sendQueued);
    } else if (!this.host.mayThink) this.host.onFlowEnd("cutOff", nowMs, undefined, 0);
    else {
      this.isThinking = true;
      this.waitUntil(nowMs + thinkMs, () => this.goOn(next, performance.now()));
    }
  }

  private readonly sendQueued = (): void => {
    if (this.queuedSinceMs === undefined) return;
    const nowMs = performance.now();
    this.startMs += nowMs - this.queuedSinceMs;
    this.answeredMs += nowMs - this.queuedSinceMs;
    this.queuedSinceMs = undefined;
    this.goOn(this.stepAt(this.index).groupEnd, nowMs);
    this.host.watchDeadlines();
  };

  private goOn(next: number, nowMs: number): void {
    this.isThinking = false;
    if (!this.sendFrom(next, nowMs, 0)) this.end(nowMs);
  }

  /** The think times from `unthought` on are left to the loop, or errors would raise a closed one's rate. */
  private end(nowMs: number, unthought = this.outcome === "ok" ? this.flowEnd : this.index): void {
    this.host.onFlowEnd(this.outcome, nowMs, this.error, this.drawThinkMs(unthought, this.flowEnd));
  }

  /** The total think time from one step up to, but not including, another. */
  private drawThinkMs(fromStep: number, untilStep: number): number {
    let totalMs = 0;
    for (let index = fromStep; index < untilStep; index++) {
      const { think } = this.stepAt(index).plan;
      if (think) totalMs += think.leastMs + (think.mostMs - think.leastMs) * this.declared.random();
    }
    return totalMs;
  }

  private waitUntil(timeMs: number, then: () => void): void {
    this.cancelWait = callAt(timeMs, () => {
      then();
      this.host.watchDeadlines();
    });
  }
}
