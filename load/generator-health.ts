import { Histogram } from "../results/histogram.js";
import type { GeneratorCounts } from "../results/load-update.js";

const FLAT_OUT_SHARE = 0.95;

/** The generator's account of itself, kept apart from what it measures of the server. */
export class GeneratorHealth {
  readonly lateness = new Histogram();
  waitedForConnection = 0;
  herdSpreadMs = 0;
  private loopBefore = performance.eventLoopUtilization();

  /** What happened since the last call. */
  take(arrivalsAreWaiting: boolean): GeneratorCounts {
    const loopNow = performance.eventLoopUtilization();
    const { active, idle } = performance.eventLoopUtilization(loopNow, this.loopBefore);
    const elapsedMs = active + idle;
    // A slow server also makes arrivals wait, but it leaves the generator idle.
    const saturated = arrivalsAreWaiting && active > FLAT_OUT_SHARE * elapsedMs;
    const counts = {
      histogram: this.lateness.encode(),
      elapsedMs,
      busyMs: active,
      saturatedMs: saturated ? elapsedMs : 0,
      waitedForConnection: this.waitedForConnection,
      herdSpreadMs: this.herdSpreadMs,
    };
    this.loopBefore = loopNow;
    this.lateness.reset();
    this.waitedForConnection = this.herdSpreadMs = 0;
    return counts;
  }
}
