import type { Socket } from "node:net";

/** What the faults do to one direction of one connection. */
export interface Shaping {
  isHeld: boolean;
  /** Asked once for each chunk. */
  delayMs?: () => number;
  bytesPerSecond?: number;
}

/** Beyond these, reading stops, so that the sender feels back-pressure. A delay must not cap the throughput. */
const MOST_QUEUED_BYTES = { delayed: 1_000_000, otherwise: 64_000 };
/** A throttled connection writes this long a slice of its bandwidth at once. */
const SLICE_MS = 10;

/** One direction of one connection: its bytes in order, and then its end. */
export class Relay {
  private shaping: Shaping | undefined;
  private readonly queue: { chunk: Buffer; dueMs: number }[] = [];
  private queuedBytes = 0;
  private hasSourceEnded = false;
  private nextWriteMs = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly from: Socket,
    private readonly to: Socket,
    onBytes: (count: number) => void,
  ) {
    from.on("data", (chunk: Buffer) => {
      onBytes(chunk.length);
      this.take(chunk);
    });
    from.on("end", () => {
      this.hasSourceEnded = true;
      this.flush();
    });
    to.on("drain", () => this.flush());
    to.on("close", () => clearTimeout(this.timer));
  }

  /** Bytes that wait for a delay which has ended go at once. */
  shape(shaping: Shaping | undefined): void {
    this.shaping = shaping;
    if (!shaping?.delayMs) for (const each of this.queue) each.dueMs = 0;
    if (!shaping?.bytesPerSecond) this.nextWriteMs = 0;
    this.flush();
  }

  private take(chunk: Buffer): void {
    if (!this.shaping && this.queue.length === 0) {
      if (!this.to.write(chunk)) this.from.pause();
      return;
    }
    const nowMs = performance.now();
    // An idle connection saves up no bandwidth.
    if (this.queue.length === 0) this.nextWriteMs = Math.max(this.nextWriteMs, nowMs);
    this.queue.push({ chunk, dueMs: nowMs + (this.shaping?.delayMs?.() ?? 0) });
    this.queuedBytes += chunk.length;
    this.flush();
  }

  private flush(): void {
    const { from, to, queue, shaping } = this;
    clearTimeout(this.timer);
    if (to.destroyed) return;
    if (!shaping?.isHeld) {
      this.writeWhatIsDue();
      if (this.hasSourceEnded && queue.length === 0 && !to.writableEnded) to.end();
    }
    const mostBytes = MOST_QUEUED_BYTES[shaping?.delayMs ? "delayed" : "otherwise"];
    if (this.queuedBytes >= mostBytes || to.writableNeedDrain) from.pause();
    else from.resume();
  }

  private writeWhatIsDue(): void {
    const { to, queue } = this;
    const bytesPerMs = (this.shaping?.bytesPerSecond ?? Number.POSITIVE_INFINITY) / 1000;
    const nowMs = performance.now();
    for (let head = queue[0]; head && !to.writableNeedDrain; head = queue[0]) {
      const slice = head.chunk.subarray(0, Math.ceil(bytesPerMs * SLICE_MS));
      // A slice arrives when its last byte would. A late timer is made up for, but no longer pause.
      const startMs = Math.max(this.nextWriteMs, head.dueMs, nowMs - 5 * SLICE_MS);
      const dueMs = startMs + slice.length / bytesPerMs;
      if (dueMs > nowMs) {
        this.timer = setTimeout(() => this.flush(), Math.ceil(dueMs - nowMs));
        return;
      }
      to.write(slice);
      this.nextWriteMs = dueMs;
      this.queuedBytes -= slice.length;
      if (slice.length === head.chunk.length) queue.shift();
      else head.chunk = head.chunk.subarray(slice.length);
    }
  }
}
