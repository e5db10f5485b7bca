import { mean } from "../compare/statistics.js";
import type { CpuProfile, Frame } from "../schema/result.js";
import type { FunctionKey } from "./function-keys.js";

/** As V8, Go and Python name closures, lambdas and comprehensions. */
const ANONYMOUS =
  /^\(anonymous\)$|\.(?:func|gowrap|deferwrap)\d+(?:\.\d+)*$|-range\d+$|^<(?:lambda|genexpr|\w+comp)>$/;

/** All times are per request. Lists have an entry for each round. */
export interface FunctionTime {
  frame: Frame;
  /** With all that it calls. */
  totalMs: number[];
  /** While it was the deepest function of the service's own code or, on a stack without one, the deepest of all. */
  chargedMs: number[];
  /** Its mean total time beneath each of its callers, near or far, by their keys. */
  beneathMs: Map<string, number>;
  /** Its mean total time by the line where it starts. Functions of one name and file share a key. */
  lineMs: Map<number, number>;
}

export interface ProfileTimes {
  totalMs: number[];
  functions: Map<string, FunctionTime>;
}

function addTo<Key>(times: Map<Key, number>, key: Key, timeMs: number): void {
  times.set(key, (times.get(key) ?? 0) + timeMs);
}

function addRounds(totalMs: number[], timesMs: readonly number[]): void {
  for (const [round, timeMs] of timesMs.entries()) totalMs[round] = (totalMs[round] ?? 0) + timeMs;
}

/** A closure counts as part of the function that it is written in, since only that has a name to give. */
function isPartOf(frame: Frame, outer: Frame | undefined): boolean {
  if (!outer || !frame.isOwn || !ANONYMOUS.test(frame.name) || frame.file !== outer.file)
    return false;
  // Go names a closure after its function.
  if (frame.name.startsWith(`${outer.name}.`)) return true;
  return outer.line <= frame.line && frame.line <= (outer.lastLine ?? -1);
}

/** The stack of each call, the outermost function first. */
function stacksOf({ calls, frames }: CpuProfile): Frame[][] {
  const stacks: Frame[][] = [];
  for (const call of calls) {
    const above = stacks[call.caller ?? -1] ?? [];
    const frame = frames[call.frame] as Frame;
    const outer = above.findLast(({ isOwn }) => isOwn);
    stacks.push(isPartOf(frame, outer) ? above : [...above, frame]);
  }
  return stacks;
}

export function timesOf(profile: CpuProfile, keyOf: FunctionKey): ProfileTimes {
  const zeros = (): number[] => profile.requests.map(() => 0);
  const keys = new Map(profile.frames.map((frame) => [frame, keyOf(frame)]));
  const times: ProfileTimes = { totalMs: zeros(), functions: new Map() };
  const timeOf = (frame: Frame): FunctionTime => {
    const key = keys.get(frame) as string;
    const time = times.functions.get(key) ?? {
      ...{ frame, totalMs: zeros(), chargedMs: zeros() },
      ...{ beneathMs: new Map(), lineMs: new Map() },
    };
    times.functions.set(key, time);
    return time;
  };
  for (const [index, stack] of stacksOf(profile).entries()) {
    const selfMs = profile.calls[index]?.selfMs ?? [];
    if (selfMs.length === 0) continue;
    const meanMs = mean(selfMs);
    addRounds(times.totalMs, selfMs);
    const charged = stack.findLast(({ isOwn }) => isOwn) ?? (stack.at(-1) as Frame);
    addRounds(timeOf(charged).chargedMs, selfMs);
    const callers = new Set<string>();
    // One anonymous handler may call another, as middleware does.
    const innermost = new Map(stack.map((frame) => [keys.get(frame), frame]));
    for (const frame of stack) {
      const key = keys.get(frame) as string;
      // A function that calls itself counts once.
      if (callers.has(key)) continue;
      const time = timeOf(frame);
      addRounds(time.totalMs, selfMs);
      addTo(time.lineMs, innermost.get(key)?.line ?? 0, meanMs);
      for (const caller of callers) addTo(time.beneathMs, caller, meanMs);
      callers.add(key);
    }
  }
  return times;
}
