import { randomBytes } from "node:crypto";
import type { SampledRequest } from "../results/load-update.js";

export const MAX_TRACES_PER_SECOND = 200;

export interface TraceContext {
  traceId: string;
  spanId: string;
  traceparent: string;
}

/**
 * Picks the requests that carry `traceparent`. It counts down to the next one, so the rest cost a
 * subtraction. The first is always picked, so that even a tiny run has a trace.
 */
export class TraceSampler {
  private untilNext: number;
  private share: number;
  private seenThisSecond = 0;
  private pickedThisSecond = 0;
  private finished: SampledRequest[] = [];

  constructor(private readonly askedShare: number) {
    this.share = askedShare;
    this.untilNext = askedShare > 0 ? 0 : Number.POSITIVE_INFINITY;
  }

  pick(): TraceContext | undefined {
    this.seenThisSecond += 1;
    if (this.untilNext-- > 0) return undefined;
    // Geometric gaps give each request the same chance, wherever it stands in a herd.
    this.untilNext = Math.floor(Math.log(1 - Math.random()) / Math.log(1 - this.share));
    if (++this.pickedThisSecond > MAX_TRACES_PER_SECOND) return undefined;
    const ids = randomBytes(24).toString("hex");
    const traceId = ids.slice(0, 32);
    const spanId = ids.slice(32);
    return { traceId, spanId, traceparent: `00-${traceId}-${spanId}-01` };
  }

  finish(request: SampledRequest): void {
    this.finished.push(request);
  }

  /** Called once a second. It thins the share so that the cap does not favour a second's start. */
  take(): SampledRequest[] {
    const { finished } = this;
    this.share = Math.min(this.askedShare, (0.8 * MAX_TRACES_PER_SECOND) / this.seenThisSecond);
    this.finished = [];
    this.seenThisSecond = this.pickedThisSecond = 0;
    return finished;
  }
}
