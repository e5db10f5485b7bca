import type { Socket } from "node:net";
import { Backlog, type Sent } from "./backlog.js";
import { reset } from "./reset.js";

/** What the faults do to one direction of one connection. */
export interface Shaping {
  isHeld: boolean;
  /** Asked once for each chunk. */
  delayMs?: () => number;
  bytesPerSecond?: number;
}

/** Beyond these, reading stops, so that the sender feels back-pressure. Under a delay it acts as TCP's window. */
const MOST_QUEUED_BYTES = { delayed: 1_000_000, otherwise: 64_000 };
/** A throttled connection writes this long a slice of its bandwidth at once. */
const SLICE_MS = 10;
/** A timer waits no less, which would slow small messages far more than their bandwidth does. */
const SHORTEST_WAIT_MS = 1;
const NO_BYTES = Buffer.alloc(0);

/** One direction of one connection: its bytes in order, and then its end or its reset. */
export class Relay {
  private shaping: Shaping | undefined;
  private readonly backlog = new Backlog();
  private isSourceBroken = false;
  private nextWriteMs = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly from: Socket,
    private readonly to: Socket,
    onBytes: (count: number) => void,
  ) {
    const onData = (chunk: Buffer): void => {
      onBytes(chunk.length);
      if (this.shaping || this.backlog.next) this.enqueue(chunk);
      else if (!to.write(chunk)) from.pause();
    };
    from.on("data", onData);
    from.on("end", () => this.onEnd());
    from.on("error", () => {
      // A paused socket has read ahead.
      for (let chunk = from.read(); chunk; chunk = from.read()) onData(chunk);
      this.isSourceBroken = true;
      this.enqueue("reset");
    });
    for (const event of ["ready", "drain", "close"]) to.on(event, () => this.flush());
  }

  /** Bytes that wait for a delay which has ended go at once. */
  shape(shaping: Shaping | undefined): void {
    this.shaping = shaping;
    if (!shaping?.delayMs) this.backlog.endDelays();
    this.nextWriteMs = performance.now();
    this.flush();
  }

  /** Node reports a reset that comes right behind bytes as a plain end. An empty write tells them apart. */
  private onEnd(): void {
    const { from } = this;
    if (!from.writable || from.writableLength > 0) this.enqueue("end");
    else {
      from.write(NO_BYTES, (error?: NodeJS.ErrnoException | null) => {
        if (error?.code !== "ECONNRESET") this.enqueue("end");
      });
    }
  }

  private enqueue(sent: Sent): void {
    const nowMs = performance.now();
    // An idle connection saves up no bandwidth.
    if (!this.backlog.next) this.nextWriteMs = Math.max(this.nextWriteMs, nowMs);
    this.backlog.add(sent, nowMs, this.shaping?.delayMs?.() ?? 0);
    this.flush();
  }

  private flush(): void {
    const { from, to, backlog, shaping } = this;
    clearTimeout(this.timer);
    if (!shaping?.isHeld && !to.connecting) {
      this.passOnWhatIsDue();
      // As in TCP, a reset does not wait for a reader that has no room.
      if (this.isSourceBroken && to.writableLength > 0) reset(to);
    }
    const mostBytes = MOST_QUEUED_BYTES[shaping?.delayMs ? "delayed" : "otherwise"];
    if (backlog.bytes >= mostBytes || to.writableNeedDrain) from.pause();
    else from.resume();
  }

  private passOnWhatIsDue(): void {
    const { to, backlog } = this;
    const bytesPerMs = (this.shaping?.bytesPerSecond ?? Number.POSITIVE_INFINITY) / 1000;
    const sliceBytes = Math.ceil(bytesPerMs * SLICE_MS);
    const nowMs = performance.now();
    while (backlog.next && !to.destroyed && !to.writableNeedDrain) {
      const { sent, dueMs } = backlog.next;
      const bytes = typeof sent === "string" ? 0 : Math.min(sent.length, sliceBytes);
      // A slice arrives when its last byte would. A late timer is made up for, but no longer pause.
      const arrivalMs =
        Math.max(this.nextWriteMs, dueMs, nowMs - 5 * SLICE_MS) + bytes / bytesPerMs;
      const waitMs = Math.max(dueMs, arrivalMs - SHORTEST_WAIT_MS) - nowMs;
      if (waitMs > 0) {
        this.timer = setTimeout(() => this.flush(), Math.ceil(waitMs));
        return;
      }
      this.nextWriteMs = arrivalMs;
      const taken = backlog.take(bytes);
      if (taken === "end") to.end();
      else if (taken === "reset") reset(to);
      else if (taken) to.write(taken);
    }
  }
}
