/** What a sender can do: write, close its half of the connection, or reset all of it. */
export type Sent = Buffer | "end" | "reset";

interface Entry {
  sent: Sent;
  takenMs: number;
  dueMs: number;
}

/** Chunks are joined up to this size, since each costs far more memory than a few bytes do. */
const MOST_JOINED_BYTES = 4000;
/** Joining holds the earlier chunk back by at most this fraction of the time that the backlog spans. */
const JOINING_FRACTION = 0.005;

/** Outside Node's pool, in which a few bytes would keep 8 kB alive. */
function join(first: Buffer, second: Buffer): Buffer {
  const both = Buffer.allocUnsafeSlow(first.length + second.length);
  second.copy(both, first.copy(both));
  return both;
}

/** What one end of a connection has sent, and the other has yet to get. */
export class Backlog {
  bytes = 0;
  private readonly entries: Entry[] = [];

  get next(): Readonly<Entry> | undefined {
    return this.entries[0];
  }

  add(sent: Sent, nowMs: number, delayMs: number): void {
    const { entries } = this;
    const dueMs = nowMs + delayMs;
    if (typeof sent !== "string") {
      this.bytes += sent.length;
      const last = entries.at(-1);
      const spanMs = dueMs - (entries[0]?.takenMs ?? dueMs);
      if (
        last?.sent instanceof Buffer &&
        last.sent.length + sent.length <= MOST_JOINED_BYTES &&
        nowMs - last.takenMs < JOINING_FRACTION * spanMs
      ) {
        last.sent = join(last.sent, sent);
        last.dueMs = Math.max(last.dueMs, dueMs);
        return;
      }
    }
    entries.push({ sent, takenMs: nowMs, dueMs });
  }

  /** Removes what is next, or the first `mostBytes` of it. */
  take(mostBytes: number): Sent | undefined {
    const [first] = this.entries;
    if (!first || typeof first.sent === "string") return this.entries.shift()?.sent;
    const slice = first.sent.subarray(0, mostBytes);
    this.bytes -= slice.length;
    if (slice.length === first.sent.length) this.entries.shift();
    else first.sent = first.sent.subarray(slice.length);
    return slice;
  }

  endDelays(): void {
    for (const entry of this.entries) entry.dueMs = 0;
  }
}
