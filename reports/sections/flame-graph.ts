import { peak, sum } from "../../results/aggregate/counts.js";
import { type FunctionKey, functionKeyOf } from "../../results/profiles/function-keys.js";
import type { CpuProfile, Frame } from "../../results/schema/result.js";
import type { FlameCall, FlameGraph } from "../model/flame-graph.js";

/** About as many rows as a screen shows. */
const MOST_UNFOLDED_DEPTH = 24;

export interface ProfiledVariant {
  name: string;
  profile: CpuProfile;
}

interface MergedCall {
  index: number;
  caller: MergedCall | undefined;
  frame: Frame;
  depth: number;
  totalMs: number[];
}

export const placeOf = ({ file, line }: Frame): string =>
  file && line > 0 ? `${file}:${line}` : file;

/** One call tree for all the profiles, in which a function has the last profile's file and line. */
function mergeCalls(profiles: CpuProfile[], keyOf: FunctionKey, isFolded: boolean): MergedCall[] {
  const merged = new Map<string, MergedCall>();
  const calleeOf = (caller: MergedCall | undefined, frame: Frame): MergedCall => {
    if (isFolded && caller && !caller.frame.isOwn && !frame.isOwn) return caller;
    const key = `${caller?.index} ${keyOf(frame)}`;
    const call = merged.get(key) ?? {
      ...{ index: merged.size, caller, frame, depth: (caller?.depth ?? 0) + 1 },
      totalMs: profiles.map(() => 0),
    };
    merged.set(key, call);
    return call;
  };
  for (const [side, { calls, frames, requests }] of [...profiles.entries()].reverse()) {
    const own: MergedCall[] = [];
    for (const { caller, frame, selfMs } of calls) {
      const call = calleeOf(own[caller ?? -1], frames[frame] as Frame);
      own.push(call);
      const meanMs = sum(selfMs, (timeMs) => timeMs) / requests.length;
      for (let above: MergedCall | undefined = call; above; above = above.caller)
        above.totalMs[side] = (above.totalMs[side] ?? 0) + meanMs;
    }
  }
  return [...merged.values()];
}

/** Of one variant, or of a baseline and its candidate. */
export function flameGraphOf(title: string, variants: ProfiledVariant[]): FlameGraph {
  const profiles = variants.map(({ profile }) => profile);
  const keyOf: FunctionKey =
    profiles.length > 1 ? functionKeyOf(profiles) : (frame) => `${frame.name}\n${placeOf(frame)}`;
  const frames = profiles.flatMap((profile) => profile.frames);
  const frameIndexes = new Map(frames.map((frame, index) => [frame, index]));
  const toFlameCall = ({ caller, frame, totalMs }: MergedCall): FlameCall => [
    caller?.index ?? -1,
    frameIndexes.get(frame) ?? 0,
    totalMs.map((timeMs) => Number(timeMs.toPrecision(5))),
  ];
  const calls = mergeCalls(profiles, keyOf, false);
  const hasOwnCode = frames.some(({ isOwn }) => isOwn);
  return {
    title,
    variants: variants.map(({ name }) => name),
    frames: frames.map((frame) => ({
      name: frame.name,
      place: placeOf(frame),
      isOwn: frame.isOwn,
    })),
    calls: calls.map(toFlameCall),
    foldedCalls: hasOwnCode ? mergeCalls(profiles, keyOf, true).map(toFlameCall) : null,
    startsFolded: hasOwnCode && peak(calls, ({ depth }) => depth) > MOST_UNFOLDED_DEPTH,
  };
}
