import { formatCount } from "../../../common/quantities.js";
import { HEARTBEAT_MS } from "../protocol/messages.js";

interface Break {
  fromMs: number;
  toMs: number;
}

/** The times in which workers were out of reach. Those with less than a heartbeat between them are one break. */
export class BreakLog {
  private readonly names = new Set<string>();
  private count = 0;
  private longestMs = 0;
  private latest: Break | undefined;

  /** Add each as it ends. */
  add(worker: string, { fromMs, toMs }: Break): void {
    const { latest } = this;
    const overlaps = latest !== undefined && fromMs < latest.toMs + HEARTBEAT_MS;
    this.latest = { fromMs: overlaps ? Math.min(fromMs, latest.fromMs) : fromMs, toMs };
    if (!overlaps) this.count += 1;
    this.longestMs = Math.max(this.longestMs, toMs - this.latest.fromMs);
    this.names.add(worker);
  }

  warnings(): string[] {
    const { names, count } = this;
    if (count === 0) return [];
    const who = names.size === 1 ? `worker ${[...names][0]}` : formatCount(names.size, "worker");
    const length = `about ${Math.max(1, Math.round(this.longestMs / 1000))} s`;
    const how = count === 1 ? `for ${length}` : `${count} times, for ${length} at the longest`;
    return [
      `The connection through Redis to ${who} broke ${how}. Workers keep to their schedule in a break, and report afterwards. A server's own CPU, memory and metrics are not sampled meanwhile, so their peaks may be missed.`,
    ];
  }
}
