import { sum } from "../aggregate/counts.js";
import { estimateOf } from "../compare/pair.js";
import { type Estimate, mean, pairedEstimate, reach } from "../compare/statistics.js";
import type { CpuProfile, Frame } from "../schema/result.js";
import { functionKeyOf } from "./function-keys.js";
import { type FunctionTime, type ProfileTimes, timesOf } from "./function-times.js";

const ERROR_RATE_PER_END = 0.025;

/** A 95% interval over the rounds. One round gives none. */
interface Interval {
  lowMs: number | null;
  highMs: number | null;
}

export interface HotFunction extends Interval {
  frame: Frame;
  ms: number;
}

export interface FunctionChange extends Interval {
  frame: Frame;
  beforeMs: number;
  afterMs: number;
  changeMs: number;
}

export function intervalOf(estimate: Estimate): Interval {
  if (Number.isNaN(estimate.standardError)) return { lowMs: null, highMs: null };
  const reachMs = reach(estimate, ERROR_RATE_PER_END);
  return { lowMs: estimate.shift - reachMs, highMs: estimate.shift + reachMs };
}

/** A few samples can come out alike in every round, but are still as uncertain as any count (Poisson). */
function samplingVariance({ sampleMs, requests }: CpuProfile, timesMs: readonly number[]): number {
  const variances = timesMs.map((timeMs, round) => (timeMs * sampleMs) / (requests[round] ?? 1));
  return sum(variances, (variance) => variance) / requests.length ** 2;
}

function atLeastAsUncertain(estimate: Estimate, variance: number): Estimate {
  return { ...estimate, standardError: Math.max(estimate.standardError, Math.sqrt(variance)) };
}

/** Two profiles, with their functions matched. */
export class ProfilePair {
  readonly before: ProfileTimes;
  readonly after: ProfileTimes;

  constructor(
    private readonly baseline: CpuProfile,
    private readonly candidate: CpuProfile,
    readonly paired = true,
  ) {
    const keyOf = functionKeyOf([baseline, candidate]);
    this.before = timesOf(baseline, keyOf);
    this.after = timesOf(candidate, keyOf);
  }

  get keys(): string[] {
    return [...new Set([...this.after.functions.keys(), ...this.before.functions.keys()])];
  }

  changeOf(key: string, measure: "totalMs" | "chargedMs"): Estimate {
    const { baseline, candidate } = this;
    const [beforeMs, afterMs] = [this.before, this.after].map(
      ({ functions, totalMs }) => functions.get(key)?.[measure] ?? totalMs.map(() => 0),
    ) as [number[], number[]];
    return atLeastAsUncertain(
      estimateOf(this, beforeMs, afterMs),
      samplingVariance(baseline, beforeMs) + samplingVariance(candidate, afterMs),
    );
  }

  /** Of several functions with one key, the one that grew most over the nearest one before. */
  frameOf(key: string): Frame {
    const [before, after] = [this.before.functions.get(key), this.after.functions.get(key)];
    const { frame, lineMs } = (after ?? before) as FunctionTime;
    const growthAt = ([line, timeMs]: [number, number]): number => {
      const [nearest] = [...(before?.lineMs ?? [])].sort(
        ([a], [b]) => Math.abs(a - line) - Math.abs(b - line),
      );
      return timeMs - (nearest?.[1] ?? 0);
    };
    const [most] = [...lineMs].sort((a, b) => growthAt(b) - growthAt(a));
    const { name, file, isOwn } = frame;
    return { name, file, line: most?.[0] ?? frame.line, isOwn };
  }
}

/** By time per request, the largest first. The service's own functions include the libraries that they call. */
export function hottestFunctions(profile: CpuProfile): HotFunction[] {
  const { functions } = timesOf(profile, ({ name, file, line }) => `${name}\n${file}\n${line}`);
  return [...functions.values()]
    .map(({ frame, chargedMs }) => {
      const spread = pairedEstimate(
        chargedMs.map(() => 0),
        chargedMs,
      );
      const { lowMs, highMs } = intervalOf(
        atLeastAsUncertain(spread, samplingVariance(profile, chargedMs)),
      );
      return { frame, ms: spread.shift, lowMs: lowMs && Math.max(0, lowMs), highMs };
    })
    .filter(({ ms }) => ms > 0)
    .sort((a, b) => b.ms - a.ms);
}

/** Counted as in `hottestFunctions`, with the largest change up or down first. */
export function functionChanges(before: CpuProfile, after: CpuProfile): FunctionChange[] {
  const pair = new ProfilePair(before, after);
  const meanMsIn = ({ functions }: ProfileTimes, key: string): number =>
    mean(functions.get(key)?.chargedMs ?? [0]);
  return pair.keys
    .map((key) => {
      const change = pair.changeOf(key, "chargedMs");
      return {
        frame: pair.frameOf(key),
        beforeMs: meanMsIn(pair.before, key),
        afterMs: meanMsIn(pair.after, key),
        changeMs: change.shift,
        ...intervalOf(change),
      };
    })
    .filter(({ beforeMs, afterMs }) => beforeMs + afterMs > 0)
    .sort((a, b) => Math.abs(b.changeMs) - Math.abs(a.changeMs));
}
