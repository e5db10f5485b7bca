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

class LowerLoadTrial {
  private requests = 0;

  constructor(private readonly service: StuckService) {}

  async run(): Promise<FaultOutcome> {
    const { fault, log, baseline, plan, originMs, signal } = this.service;
    const startMs = performance.now();
    const lowered = await this.lowerUntilFreed();
    const freedMs = performance.now();
    const holdsFullLoad = lowered.isFreed && (await this.isWellAt(1, PROBE_MS.full, 1));
    const bytesSent = await this.bytesSent();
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
      const [bytesBefore, requestsBefore] = [await this.bytesSent(), this.requests];
      if (await this.isWellAt(LOWER_FRACTION, PROBE_MS.lower, 1))
        return { isFreed: true, isStillBusy: false, firstCalls };
      const calls = new Map<string, number>();
      for (const [name, bytes] of await this.bytesSent()) {
        const usualBytes =
          bytesPerRequest(baseline.seconds, name, "bytesSent") * (this.requests - requestsBefore);
        if (usualBytes > 0) calls.set(name, (bytes - (bytesBefore.get(name) ?? 0)) / usualBytes);
      }
      firstCalls ??= calls;
      isStillBusy = [...calls.values()].some((each) => each > EXTRA_WORK);
    }
    return { isFreed: false, isStillBusy, firstCalls };
  }

  /** The control: with the load kept up, a timer runs out at the same time as before, and a metastable failure stays. */
  private async repeatFault(wellAtMs: number): Promise<"freed" | "timer" | "unexplained"> {
    const { fault, parts, watches } = this.service;
    const shiftMs = REPEAT_MS.before - fault.startMs;
    const durationMs = 1000 * Math.ceil((wellAtMs + shiftMs + REPEAT_MS.after) / 1000);
    if (!parts || durationMs > REPEAT_MS.most) return "unexplained";
    const play = (epochMs: number): void => {
      for (const { name, proxy } of watches) {
        const own = parts.filter(({ dependency }) => dependency === name);
        const shifted = own.map((each) => ({ ...each, atMs: each.atMs + shiftMs }));
        proxy.play(epochMs, shifted, 0);
      }
    };
    const isWell = await this.isWellAt(1, durationMs, durationMs / 1000 - 3, play);
    for (const { proxy } of watches) proxy.stop();
    if (isWell) return "timer";
    // A service that goes on running must not be left stuck.
    return (await this.lowerUntilFreed()).isFreed ? "freed" : "unexplained";
  }

  /** The first second pays for new connections, so it is judged only if no other has requests. */
  private async isWellAt(
    fraction: number,
    durationMs: number,
    fromSecond: number,
    onStart: LoadListener["onStart"] = () => undefined,
  ): Promise<boolean> {
    const { plan, baseline, send, signal } = this.service;
    if (signal.aborted) return false;
    const log = new SecondLog();
    const onUpdate: LoadListener["onUpdate"] = (update) => log.addUpdate(update);
    await send(planHeldLoad(plan, fraction, durationMs), { onStart, onUpdate });
    const seconds = log.seconds();
    this.requests += requestsIn(seconds);
    const later = new Health(baseline, log, seconds.slice(fromSecond), fraction / 2);
    const health = later.seconds.length > 0 ? later : new Health(baseline, log, seconds, 0);
    return health.seconds.length > 0 && health.unhealthy("overall").length === 0;
  }

  /** Since the judged load, by dependency. */
  private async bytesSent(): Promise<Map<string, number>> {
    const each = this.service.watches.map(async (w) => [w.name, await w.bytesSentSince()] as const);
    return new Map(await Promise.all(each));
  }
}

/** Finds out whether less load frees the service, and why. Returns the fault's outcome with that. */
export const tryLowerLoad = (service: StuckService): Promise<FaultOutcome> =>
  new LowerLoadTrial(service).run();
