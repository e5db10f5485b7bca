import type { Envelope } from "../protocol/envelope.js";
import { HEARTBEAT_MS } from "../protocol/messages.js";

/** A shorter silence is only a delay, unless a connection was lost in it. */
const LEAST_BREAK_MS = 3 * HEARTBEAT_MS;

export interface ContactWatcher {
  /** How often the coordinator has lost its own connection to Redis. */
  ownBreaks(): number;
  /** The worker is heard again. */
  onBreak(fromMs: number, toMs: number): void;
}

/** Notices when one worker falls silent, and when it is back. */
export class Contact {
  /** Counted in heartbeats, so that the coordinator's own stall is not blamed on the worker. */
  silentMs = 0;
  private heardMs = performance.now();
  private breaks: number | undefined;

  constructor(private readonly watcher: ContactWatcher) {}

  get isBroken(): boolean {
    return this.silentMs >= LEAST_BREAK_MS;
  }

  heartbeat(): void {
    this.silentMs += HEARTBEAT_MS;
  }

  onHeard(envelope: Envelope): void {
    const nowMs = performance.now();
    const breaks = envelope.breaks + this.watcher.ownBreaks();
    this.breaks ??= breaks;
    if (this.isBroken || breaks > this.breaks) this.watcher.onBreak(this.heardMs, nowMs);
    this.breaks = Math.max(this.breaks, breaks);
    this.heardMs = nowMs;
    this.silentMs = 0;
  }
}
