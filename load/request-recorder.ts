import { FIRST_FAILING_STATUS } from "../results/counts.js";
import { Histogram } from "../results/histogram.js";
import type { Counts } from "../results/result.js";
import type { ErrorKind } from "./transport.js";

/** Puts each request of one name into exactly one bucket, without allocating. */
export class RequestRecorder {
  private readonly ok = new Histogram();
  private readonly failed = new Histogram();
  private readonly statuses = new Uint32Array(1000);
  private errors: Partial<Record<ErrorKind, number>> = {};
  private dropped = 0;
  private bytesSent = 0;
  private bytesReceived = 0;
  private responsesInWindow = 0;
  private okInWindow = 0;

  recordResponse(status: number, latencyMs: number, inWindow: boolean): void {
    const isOk = status < FIRST_FAILING_STATUS;
    (isOk ? this.ok : this.failed).record(latencyMs);
    this.statuses[status] = (this.statuses[status] as number) + 1;
    if (!inWindow) return;
    this.responsesInWindow += 1;
    if (isOk) this.okInWindow += 1;
  }

  recordError(kind: ErrorKind, waitedMs: number): void {
    this.failed.record(waitedMs);
    this.errors[kind] = (this.errors[kind] ?? 0) + 1;
  }

  recordDropped(count: number): void {
    this.dropped += count;
  }

  recordBytes(sent: number, received: number): void {
    this.bytesSent += sent;
    this.bytesReceived += received;
  }

  /** What was recorded since the last call. */
  take(): Counts {
    const { ok, failed, dropped } = this;
    const statuses: Record<string, number> = {};
    this.statuses.forEach((count, status) => {
      if (count > 0) statuses[status] = count;
    });
    const counts: Counts = {
      requests: {
        scheduled: ok.count + failed.count + dropped,
        ok: ok.count,
        failed: failed.count,
        dropped,
      },
      statuses,
      errors: this.errors,
      bytes: { sent: this.bytesSent, received: this.bytesReceived },
      inWindow: { responses: this.responsesInWindow, ok: this.okInWindow },
      histograms: { ok: ok.encode(), failed: failed.encode() },
    };
    ok.reset();
    failed.reset();
    this.statuses.fill(0);
    this.errors = {};
    this.dropped = this.bytesSent = this.bytesReceived = 0;
    this.responsesInWindow = this.okInWindow = 0;
    return counts;
  }
}
