// What follows the judged load when a service is stuck. None of it is judged, or counted in the round.
import type { LoadPlan } from "../../load/plan.js";
import type { Baseline } from "../../results/faults/baseline.js";
import { Health } from "../../results/faults/health.js";
import {
  type Afterwards,
  canBeSettledByRepeat,
  EXTRA_WORK,
  lowerLoadOutcome,
  withLowerLoad,
  workOf,
} from "../../results/faults/lower-load.js";
import { bytesPerRequest, requestsIn } from "../../results/faults/phases.js";
import { SecondLog } from "../../results/faults/second-log.js";
import type { FaultOutcome } from "../../results/schema/result.js";
import type { DependencyFault } from "../../scenarios/faults.js";
import type { LoadListener } from "../threads/load-threads.js";
import { planHeldLoad, trueFractionOf } from "./held-load.js";
import type { ProxyWatch } from "./proxy-watch.js";

const LOWER_FRACTION = 0.1;
const PROBE_MS = { lower: 3000, full: 4000 };
/** The longer time is for a dependency that is still working off its queue. */
const MOST_LOWER_MS = { idle: 10_000, busy: 30_000 };
/** Around a fault that is repeated: before it, and after the time at which the service was well the first time. */
const REPEAT_MS = { before: 1000, after: 4000, most: 90_000 };

export type SendLoad = (plan: LoadPlan, listener: LoadListener) => Promise<void>;

export interface StuckService {
  fault: FaultOutcome;
  /** Those that make up the outcome's fault. Undefined if it has a command or a burst, which is not repeated. */
  parts: readonly DependencyFault[] | undefined;
  /** The start of the judged load, on the `performance.now()` clock. */
  originMs: number;
  log: SecondLog;
  baseline: Baseline;
  watches: readonly ProxyWatch[];
  plan: LoadPlan;
  send: SendLoad;
  signal: AbortSignal;
}

type Direction = "bytesSent" | "bytesReceived";

/** What came of holding a fraction of the load for a while. */
interface Probe {
  log: SecondLog;
  fraction: number;
}

class LowerLoadTrial {
  private requests = 0;

  constructor(private readonly service: StuckService) {}

  async run(): Promise<FaultOutcome> {
    const { fault, log, baseline, plan, originMs, signal } = this.service;
    const startMs = performance.now();
    const lowered = await this.lowerUntilFreed();
    const freedMs = performance.now();
    const holdsFullLoad = lowered.isFreed && this.isWell(await this.hold(1, PROBE_MS.full));
    const bytesSent = new Map((await this.bytes()).map(({ name, bytesSent }) => [name, bytesSent]));
    const afterwards = { ...lowered, holdsFullLoad, requests: this.requests, bytesSent };
    const work = workOf(fault, log, baseline, afterwards);
    let outcome = lowerLoadOutcome(fault, work, afterwards);
    if (outcome === "unexplained" && canBeSettledByRepeat(work))
      outcome = await this.repeatFault(freedMs - originMs);
    const fraction = trueFractionOf(plan, LOWER_FRACTION);
    const lowerLoad = { fraction, durationMs: Math.round(freedMs - startMs), outcome };
    return signal.aborted ? fault : withLowerLoad(fault, lowerLoad, work);
  }

  private async lowerUntilFreed(): Promise<
    Pick<Afterwards, "isFreed" | "isStillBusy" | "firstCalls">
  > {
    const { baseline, signal } = this.service;
    const startMs = performance.now();
    let isStillBusy = false;
    let firstCalls: Afterwards["firstCalls"];
    const mostMs = (): number => MOST_LOWER_MS[isStillBusy ? "busy" : "idle"];
    while (!signal.aborted && performance.now() - startMs < mostMs()) {
      const before = await this.bytes();
      const probe = await this.hold(LOWER_FRACTION, PROBE_MS.lower);
      if (this.isWell(probe)) return { isFreed: true, isStillBusy: false, firstCalls };
      const calls = (await this.bytes()).map((now, index) => {
        const by = (key: Direction): number => {
          const usual =
            bytesPerRequest(baseline.seconds, now.name, key) * requestsIn(probe.log.seconds());
          return usual > 0 ? (now[key] - (before[index]?.[key] ?? 0)) / usual : 0;
        };
        return { name: now.name, sent: by("bytesSent"), answered: by("bytesReceived") };
      });
      // The queue of a pipelined connection is in the dependency, and shows only in its answers.
      firstCalls ??= new Map(calls.map((each) => [each.name, Math.max(each.sent, each.answered)]));
      isStillBusy = calls.some(({ sent }) => sent > EXTRA_WORK);
    }
    return { isFreed: false, isStillBusy, firstCalls };
  }

  /** The control: with the load kept up, a timer runs out at the same time as before, and a metastable failure stays. */
  private async repeatFault(wellAtMs: number): Promise<"freed" | "timer" | "unexplained"> {
    const { fault, parts, watches } = this.service;
    const shiftMs = REPEAT_MS.before - fault.startMs;
    const seconds = Math.ceil((wellAtMs + shiftMs + REPEAT_MS.after) / 1000);
    if (!parts || 1000 * seconds > REPEAT_MS.most) return "unexplained";
    const repeat = await this.hold(1, 1000 * seconds, (epochMs) => {
      for (const { name, proxy } of watches) {
        const own = parts.filter(({ dependency }) => dependency === name);
        const shifted = own.map((each) => ({ ...each, atMs: each.atMs + shiftMs }));
        proxy.play(epochMs, shifted, 0);
      }
    });
    for (const { proxy } of watches) proxy.stop();
    if (this.isWell(repeat, seconds - 3)) {
      // Near its tipping point, a metastable failure may not set in a second time.
      const stuckUntil = Math.floor((fault.endMs + fault.recoveryMs + shiftMs) / 1000);
      return this.isWell(repeat, stuckUntil - 2, stuckUntil) ? "unexplained" : "timer";
    }
    // A service that goes on running must not be left stuck.
    return (await this.lowerUntilFreed()).isFreed ? "freed" : "unexplained";
  }

  private async hold(
    fraction: number,
    durationMs: number,
    onStart: LoadListener["onStart"] = () => undefined,
  ): Promise<Probe> {
    const { plan, send, signal } = this.service;
    const log = new SecondLog();
    const onUpdate: LoadListener["onUpdate"] = (update) => log.addUpdate(update);
    if (!signal.aborted)
      await send(planHeldLoad(plan, fraction, durationMs), { onStart, onUpdate });
    this.requests += requestsIn(log.seconds());
    return { log, fraction };
  }

  /** The first second pays for new connections, so it is judged only if no other has requests. */
  private isWell({ log, fraction }: Probe, fromSecond = 1, toSecond?: number): boolean {
    const { baseline } = this.service;
    const seconds = log.seconds();
    const chosen = new Health(baseline, log, seconds.slice(fromSecond, toSecond), fraction / 2);
    const health = chosen.seconds.length > 0 ? chosen : new Health(baseline, log, seconds, 0);
    return health.seconds.length > 0 && health.unhealthy("overall").length === 0;
  }

  /** Since the judged load, for each dependency. */
  private bytes(): Promise<({ name: string } & Record<Direction, number>)[]> {
    const { watches } = this.service;
    return Promise.all(
      watches.map(async (each) => ({ name: each.name, ...(await each.bytesSince()) })),
    );
  }
}

/** Finds out whether less load frees the service, and why. Returns the fault's outcome with that. */
export const tryLowerLoad = (service: StuckService): Promise<FaultOutcome> =>
  new LowerLoadTrial(service).run();
