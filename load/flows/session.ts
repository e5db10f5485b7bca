import { performance } from "node:perf_hooks";
import type { ErrorKind } from "../error-kind.js";
import type { FlowOutcome } from "../recording/flow-recorder.js";
import type { OutcomeSink } from "../recording/outcome-sink.js";
import type { FlowTrace } from "../recording/trace-sampler.js";
import type { Flow, FlowDriver, FlowHost } from "./flow.js";
import type { VirtualUser } from "./virtual-user.js";

/** After a failed login. The pause doubles with each failure in a row. */
const LOGIN_PAUSE = { firstMs: 1000, longestMs: 30_000 };

/** What a session needs from the pool that holds it. */
export interface SessionHost
  extends Pick<FlowHost, "sink" | "mayThink" | "watchDeadlines" | "endRun"> {
  onArrivalEnd(
    session: Session,
    nowMs: number,
    error: ErrorKind | undefined,
    pauseMs: number,
  ): void;
}

/** Takes one virtual user through one arrival at a time: its login if it needs one, and then its flow. */
export class Session implements FlowHost {
  readonly sink: OutcomeSink;
  /** Whether it has an arrival, or is pausing after one. The pool keeps this. */
  isBusy = false;
  /** Its user has been ramped away, and gets no further arrival. */
  isLeaving = false;
  private readonly flow: Flow;
  private readonly login: Flow | undefined;
  private running: Flow | undefined;
  private isLoggedIn = false;
  private failedLogins = 0;
  /** How long before its release the flow was due. */
  private lateMs = 0;
  /** Set while the flow waits for a new login. */
  private suspended: { resume(): void; trace: FlowTrace | undefined } | undefined;

  constructor(
    readonly user: VirtualUser,
    driver: FlowDriver,
    private readonly pool: SessionHost,
  ) {
    this.sink = pool.sink;
    ({ flow: this.flow, login: this.login } = driver.createFlows(user, this));
  }

  get mayThink(): boolean {
    return this.pool.mayThink;
  }

  get awaitsReplies(): boolean {
    return this.running?.awaitsReplies === true;
  }

  get waitingSinceMs(): number {
    return this.running?.waitingSinceMs ?? Number.POSITIVE_INFINITY;
  }

  /** Starts on `user.arrival`, which was queued for `waitedMs`. It never ends within this call. */
  begin(releasedMs: number, waitedMs: number): void {
    const { login, user } = this;
    user.values.beginArrival();
    this.lateMs = releasedMs - user.arrival.dueMs;
    this.start(login && !this.isLoggedIn ? login : this.flow, releasedMs, waitedMs);
  }

  onFlowEnd(
    outcome: FlowOutcome,
    nowMs: number,
    error: ErrorKind | undefined,
    pauseMs: number,
  ): void {
    const wasLogin = this.running === this.login;
    this.recordRunning(outcome);
    if (!wasLogin) this.pool.onArrivalEnd(this, nowMs, error, pauseMs);
    else if (outcome === "ok") this.onLoggedIn(nowMs);
    else {
      const { firstMs, longestMs } = LOGIN_PAUSE;
      if (this.resumeFlow()) this.recordRunning(outcome);
      const backoffMs = Math.min(longestMs, firstMs * 2 ** this.failedLogins++);
      this.pool.onArrivalEnd(this, nowMs, error, backoffMs);
    }
  }

  renewLogin(resume: () => void): void {
    this.forgetLogin();
    this.suspended = { resume, trace: this.user.trace };
    this.start(this.login as Flow, performance.now(), 0);
  }

  forgetLogin(): void {
    this.isLoggedIn = false;
  }

  watchDeadlines(): void {
    this.pool.watchDeadlines();
  }

  endRun(message: string): void {
    this.pool.endRun(message);
  }

  timeOutOverdue(nowMs: number): void {
    this.running?.timeOutOverdue(nowMs);
  }

  stopThinking(): void {
    this.running?.stopThinking();
  }

  /** Cuts off whatever is running, without telling the pool. Returns whether anything was. */
  abandon(): boolean {
    const { running } = this;
    if (!running) return false;
    // Counted first, while the request in flight still adds to its time.
    this.recordRunning("cutOff");
    running.abandon();
    if (this.resumeFlow()) this.recordRunning("cutOff");
    return true;
  }

  private start(flow: Flow, fromMs: number, waitedMs: number): void {
    this.running = flow;
    this.user.trace = this.sink.pickFlowTrace();
    flow.start(fromMs, waitedMs);
  }

  private onLoggedIn(nowMs: number): void {
    this.isLoggedIn = true;
    this.failedLogins = 0;
    const resume = this.resumeFlow();
    if (resume) resume();
    else this.start(this.flow, nowMs, 0);
  }

  /** Makes a flow that waited for a login the running one again, and returns what lets it go on. */
  private resumeFlow(): (() => void) | undefined {
    const { suspended } = this;
    if (!suspended) return undefined;
    this.suspended = undefined;
    this.running = this.flow;
    this.user.trace = suspended.trace;
    return suspended.resume;
  }

  private recordRunning(outcome: FlowOutcome): void {
    const { running, sink } = this;
    this.running = undefined;
    if (!running || !sink.countsFlows) return;
    const kind = running === this.login ? "logins" : "flows";
    sink.recordFlow(
      { kind, outcome, durationMs: this.lateMs + running.elapsedMs },
      this.user.trace,
    );
  }
}
