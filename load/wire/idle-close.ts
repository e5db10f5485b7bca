// A server may close an idle connection while a request is on its way to it. That request was never
// read, so it can go again. From outside, a server that drops a request looks much the same, and
// that must stay a failure. This file tells the two apart, and in doubt takes it for a failure.
import { performance } from "node:perf_hooks";
import type { ErrorKind } from "../error-kind.js";
import type { HttpRequest, Receiver } from "../transport.js";
import type { WireMeter } from "./wire-meter.js";

/** RFC 9110, section 9.2.2. */
const IDEMPOTENT_METHODS = ["GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE"];
/** No server's idle timeout is shorter. */
const LEAST_IDLE_MS = 50;
/** A proxy or a NAT may forget a connection without closing it, though not sooner than this. */
const USUAL_IDLE_MS = 250;
/** How often a shorter idle timeout is assumed without having been seen. */
const MOST_UNCONFIRMED = 3;
/** Allowed beyond two round trips, for the event loops at both ends. */
const SLACK_MS = 20;
const CONFIRMED_SLACK_MS = 100;
/** A server's idle timer may fire this much late. */
const LATE_TIMER_FACTOR = 1.05;

export function isIdempotent({ method, keepsOpen }: HttpRequest): boolean {
  return !keepsOpen && IDEMPOTENT_METHODS.includes(method);
}

/** For a request that goes again. If the server is gone, it may have taken the first try with it. */
export function keepingLoss(receiver: Receiver, loss: ErrorKind): Receiver {
  return {
    wantsContentOf: (status) => receiver.wantsContentOf?.(status) === true,
    onHead: (status, headers) => receiver.onHead(status, headers),
    onData: (bytes, start, end) => receiver.onData(bytes, start, end),
    onEnd: (status, trailers) => receiver.onEnd(status, trailers),
    onError: (kind) => receiver.onError(kind === "refused" || kind === "unreachable" ? loss : kind),
  };
}

/** What one stream has seen of how its server treats idle connections. */
export class IdleHistory {
  private shortestClosedMs = Number.POSITIVE_INFINITY;
  private longestAnsweredMs = 0;
  private unconfirmed = 0;

  constructor(private readonly meter: Pick<WireMeter, "roundTripMs">) {}

  recordClose(idleMs: number): void {
    if (idleMs >= LEAST_IDLE_MS) this.shortestClosedMs = Math.min(this.shortestClosedMs, idleMs);
  }

  recordAnswer(idleMs: number): void {
    this.longestAnsweredMs = Math.max(this.longestAnsweredMs, idleMs);
    // So those closes came from a crash or a restart, and not from a timeout.
    if (idleMs > LATE_TIMER_FACTOR * this.shortestClosedMs)
      this.shortestClosedMs = Number.POSITIVE_INFINITY;
  }

  /** Whether an idle timeout explains a close that came `waitedMs` after the request was written. */
  explainsClose(idleMs: number, waitedMs: number, wasUsed: boolean): boolean {
    const lateMs = waitedMs - 2 * this.meter.roundTripMs;
    if (idleMs + waitedMs + SLACK_MS >= this.shortestClosedMs) return lateMs <= CONFIRMED_SLACK_MS;
    if (lateMs > SLACK_MS || idleMs <= this.longestAnsweredMs) return false;
    // Connections that are opened ahead of a run all wait a little, whatever the traffic.
    return idleMs >= USUAL_IDLE_MS || (wasUsed && this.unconfirmed++ < MOST_UNCONFIRMED);
  }
}

const BUSY = Number.POSITIVE_INFINITY;

/** Follows one connection into and out of idleness. */
export class IdleTimer {
  /** From a request on a connection that had been idle, until the first byte of an answer. */
  isWaking = false;
  private sinceMs = BUSY;
  private wasUsed = false;
  private wokenMs = 0;
  private wokenAfterMs = 0;

  constructor(private readonly history: IdleHistory) {}

  /** Zero for a pause too short to be any server's timeout. */
  get idleMs(): number {
    if (this.sinceMs === BUSY) return 0;
    const idleMs = performance.now() - this.sinceMs;
    return idleMs >= LEAST_IDLE_MS ? idleMs : 0;
  }

  /** For a connection that is opened ahead of its first request. */
  onOpen(): void {
    this.sinceMs = performance.now();
  }

  /** `agoMs` is how long before now the server may have sent its last byte. */
  onResponseEnd(agoMs = 0): void {
    this.sinceMs = performance.now() - agoMs;
    this.wasUsed = true;
    this.isWaking = false;
  }

  onRequest(idleMs = this.idleMs): void {
    this.sinceMs = BUSY;
    if (idleMs === 0) return;
    this.isWaking = true;
    this.wokenMs = performance.now();
    this.wokenAfterMs = idleMs;
  }

  onAnswer(): void {
    if (this.isWaking) this.history.recordAnswer(this.wokenAfterMs);
    this.isWaking = false;
  }

  /** For a close by the server with no request in flight. */
  onIdleClose(): void {
    this.history.recordClose(this.idleMs);
  }

  /** Whether the request in flight crossed the close of an idle connection, by all appearances. */
  crossedClose(error: ErrorKind): boolean {
    if (!this.isWaking || (error !== "closed" && error !== "reset")) return false;
    return this.history.explainsClose(
      this.wokenAfterMs,
      performance.now() - this.wokenMs,
      this.wasUsed,
    );
  }
}
