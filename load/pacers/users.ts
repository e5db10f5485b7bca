import { performance } from "node:perf_hooks";
import { sum } from "../../results/aggregate/counts.js";
import { type Cancel, callAt, sleepUntil } from "../clock.js";
import { sendSoon } from "../flows/send-soon.js";
import type { Session } from "../flows/session.js";
import type { UserArrivals, UserStage } from "../plan.js";
import { afterFailurePause, type Pacing } from "./pacer.js";

/** One for the late replies to come, and one for the silence after them. */
const MOST_TIMEOUTS_PAST_GRACE = 2;
const RECHECK_MS = 20;

interface UserChange {
  atMs: number;
  /** From zero. */
  user: number;
  joins: boolean;
}

/** In order of time. User number n is there for as long as the stages call for more than n users. */
export function* userChanges(stages: readonly UserStage[]): Generator<UserChange> {
  let startMs = 0;
  let present = 0;
  for (const { durationMs, from, to } of stages) {
    while (present < from) yield { atMs: startMs, user: present++, joins: true };
    while (present > from) yield { atMs: startMs, user: --present, joins: false };
    const timeOf = (user: number): number => startMs + (durationMs * (user - from)) / (to - from);
    while (present < to) yield { atMs: timeOf(present), user: present++, joins: true };
    while (present > to) yield { atMs: timeOf(--present), user: present, joins: false };
    startMs += durationMs;
  }
}

/** Lets users join and leave as the stages say. Each starts its next flow as soon as its last has ended. */
export class UsersPacer {
  private readonly present = new Set<Session>();
  private readonly graceTimers = new Map<Session, Cancel>();
  private readonly countReached = new AbortController();
  private remaining: number;
  private peakUsers = 0;

  constructor(
    private readonly arrivals: UserArrivals,
    private readonly pool: Pacing["pool"],
  ) {
    this.remaining = arrivals.count ?? Number.POSITIVE_INFINITY;
  }

  /** The most users that were present at once since the last call. */
  takePeak(): number {
    const { peakUsers } = this;
    this.peakUsers = this.present.size;
    return peakUsers;
  }

  async run({ startMs, signal }: Pacing): Promise<void> {
    const { pool, arrivals } = this;
    const { index, of } = arrivals.shard ?? { index: 0, of: 1 };
    const stop = AbortSignal.any([signal, this.countReached.signal]);
    if (this.remaining === 0) return;
    pool.sink.windowEndMs = startMs + sum(arrivals.stages, (stage) => stage.durationMs);
    pool.onFree = (session, error) => {
      if (session.isLeaving) this.onGone(session);
      else afterFailurePause(error, () => this.releaseSoon(session));
    };
    for (const { atMs, user, joins } of userChanges(arrivals.stages)) {
      if (user % of !== index) continue;
      if (startMs + atMs > performance.now()) await sleepUntil(startMs + atMs, stop);
      if (stop.aborted) break;
      const session = pool.sessionAt(Math.floor(user / of));
      if (joins) this.join(session);
      else this.leave(session);
    }
    await sleepUntil(pool.sink.windowEndMs, stop);
    for (const session of this.present) this.leave(session);
    await pool.idle();
    for (const cancel of this.graceTimers.values()) cancel();
  }

  private join(session: Session): void {
    this.stopGrace(session);
    session.isLeaving = false;
    this.present.add(session);
    this.peakUsers = Math.max(this.peakUsers, this.present.size);
    this.releaseSoon(session);
  }

  private leave(session: Session): void {
    const { pool } = this;
    session.isLeaving = true;
    this.present.delete(session);
    if (!session.isBusy) {
      this.onGone(session);
      return;
    }
    const endMs = performance.now() + (pool.plan.graceMs ?? 0);
    this.cutOffAt(session, endMs, endMs + MOST_TIMEOUTS_PAST_GRACE * pool.plan.timeoutMs);
    pool.endPause(session);
  }

  /** A wait for owed replies may run over: cut short, it could not tell lost replies from late ones. */
  private cutOffAt(session: Session, endMs: number, latestMs: number): void {
    const cancel = callAt(endMs, () => {
      const nowMs = performance.now();
      if (session.awaitsReplies && nowMs < latestMs)
        this.cutOffAt(session, nowMs + RECHECK_MS, latestMs);
      else this.pool.cutOff(session);
    });
    this.graceTimers.set(session, cancel);
  }

  private onGone(session: Session): void {
    this.stopGrace(session);
    session.user.channels.close();
  }

  private stopGrace(session: Session): void {
    this.graceTimers.get(session)?.();
    this.graceTimers.delete(session);
  }

  private releaseSoon(session: Session): void {
    sendSoon(() => {
      const { pool } = this;
      const nowMs = performance.now();
      if (this.remaining === 0 || nowMs >= pool.sink.windowEndMs) return;
      if (session.isBusy || session.isLeaving) return;
      pool.arriveAt(session, nowMs, nowMs);
      if (--this.remaining === 0) this.countReached.abort();
    });
  }
}
