import { FIRST_FAILING_STATUS } from "../results/counts.js";
import type { RequestRecorder } from "./request-recorder.js";
import type { TraceContext, TraceSampler } from "./trace-sampler.js";
import type { ErrorKind, Lane, LaneListener, Transport } from "./transport.js";

export interface Step {
  name: string;
  recorder: RequestRecorder;
}

/** What the callers of one stream share. Times are on the `performance.now()` clock. */
export interface CallerHost {
  readonly steps: readonly Step[];
  readonly timeoutMs: number;
  readonly windowEndMs: number;
  readonly sampler: TraceSampler;
  onCallerFree(caller: Caller, nowMs: number, error: ErrorKind | undefined): void;
}

/** Takes one arrival at a time through its requests, on a lane of its own. */
export class Caller implements LaneListener {
  readonly lane: Lane;
  /** When the current request's clock started. Infinity while the caller is free. */
  startedMs = Number.POSITIVE_INFINITY;
  private stepIndex = 0;
  private trace: TraceContext | undefined;

  constructor(
    private readonly host: CallerHost,
    transport: Transport,
  ) {
    this.lane = transport(this);
  }

  begin(releasedMs: number): void {
    this.send(0, releasedMs);
  }

  onResponse(status: number): void {
    const nowMs = performance.now();
    const latencyMs = nowMs - this.startedMs;
    // The answer may beat the timer, but not the deadline.
    if (latencyMs > this.host.timeoutMs) {
      this.fail("timeout", nowMs);
      return;
    }
    const failed = status >= FIRST_FAILING_STATUS;
    this.step.recorder.recordResponse(status, latencyMs, nowMs <= this.host.windowEndMs);
    this.endRequest(status, failed, latencyMs);
    if (!failed && this.stepIndex + 1 < this.host.steps.length)
      this.send(this.stepIndex + 1, nowMs);
    else this.host.onCallerFree(this, nowMs, undefined);
  }

  onError(kind: ErrorKind): void {
    this.fail(kind, performance.now());
  }

  timeOut(): void {
    this.lane.close();
    this.onError("timeout");
  }

  /** For a run that is cut short: the server is not blamed for what it had no time to answer. */
  abandon(): void {
    if (this.startedMs !== Number.POSITIVE_INFINITY) this.step.recorder.recordDropped(1);
    this.startedMs = Number.POSITIVE_INFINITY;
    this.lane.close();
  }

  private get step(): Step {
    return this.host.steps[this.stepIndex] as Step;
  }

  private send(stepIndex: number, startedMs: number): void {
    this.stepIndex = stepIndex;
    this.startedMs = startedMs;
    this.trace = this.host.sampler.pick();
    this.lane.send(stepIndex, this.trace?.traceparent);
  }

  private fail(kind: ErrorKind, nowMs: number): void {
    const waitedMs = nowMs - this.startedMs;
    this.step.recorder.recordError(kind, waitedMs);
    this.endRequest(kind, true, waitedMs);
    this.host.onCallerFree(this, nowMs, kind);
  }

  private endRequest(outcome: number | ErrorKind, failed: boolean, durationMs: number): void {
    const { step, trace } = this;
    step.recorder.recordBytes(this.lane.bytesSent, this.lane.bytesReceived);
    if (trace) {
      this.host.sampler.finish({
        traceId: trace.traceId,
        spanId: trace.spanId,
        name: step.name,
        startEpochMs: performance.timeOrigin + this.startedMs,
        durationMs,
        outcome: String(outcome),
        failed,
      });
    }
    this.startedMs = Number.POSITIVE_INFINITY;
  }
}
