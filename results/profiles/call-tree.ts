import type { CpuProfile, Frame } from "../schema/result.js";

/** A library's small calls give way to those of the service's own code, which can be named. */
const OWN_CODE_WEIGHT = 20;
/** Recursion can go thousands deep. */
const MAX_DEPTH = 256;
/** Far more than can be stored. Further ones are counted in their callers. */
const MAX_CALLS = 100_000;
/** Of a stored result around a profile's lines. */
const INDENT_BYTES = 3;

export interface TimedStack {
  /** The outermost function first. */
  frames: readonly Frame[];
  ms: number;
}

interface Call {
  frame: Frame;
  caller: Call | undefined;
  callees: Map<string, Call>;
  /** By round, with gaps. */
  selfMs: number[];
  /** How much it is worth keeping. No callee's is higher. */
  weight: number;
}

const keyOf = ({ name, file, line }: Frame): string => `${name}\n${file}\n${line}`;

function storedBytes(profile: CpuProfile): number {
  const text = JSON.stringify(profile, null, 1);
  return Buffer.byteLength(text) + INDENT_BYTES * text.split("\n").length;
}

/** Gathers the stacks of a server's profiled rounds. */
export class CallTree {
  private readonly roots = new Map<string, Call>();
  /** Each caller before its callees. */
  private readonly calls: Call[] = [];
  private readonly requests: number[] = [];
  private sampleMs = 0;

  constructor(private readonly profiler: string) {}

  addRound(stacks: readonly TimedStack[], requests: number, sampleMs: number): void {
    const round = this.requests.push(requests) - 1;
    this.sampleMs = Math.max(this.sampleMs, sampleMs);
    for (const { frames, ms } of stacks) {
      const kept = withinDepth(frames);
      const lastOwn = kept.findLastIndex(({ isOwn }) => isOwn);
      let call: Call | undefined;
      for (const [depth, frame] of kept.entries()) {
        const isFull = this.calls.length >= MAX_CALLS;
        if (isFull && call && !call.callees.has(keyOf(frame))) break;
        call = this.calleeOf(
          call,
          isFull && !call && !this.roots.has(keyOf(frame)) ? OTHER_FUNCTIONS : frame,
        );
        call.weight += depth <= lastOwn ? OWN_CODE_WEIGHT * ms : ms;
      }
      if (call) call.selfMs[round] = (call.selfMs[round] ?? 0) + ms / requests;
    }
  }

  /** The smallest calls are counted in their callers, until it is small enough to store. */
  toProfile(mostBytes: number): CpuProfile {
    // The sort is stable, so a caller stays ahead of a callee of the same weight.
    const byWeight = this.calls.toSorted((a, b) => b.weight - a.weight);
    let count = byWeight.length;
    for (;;) {
      const profile = this.withOnly(new Set(byWeight.slice(0, count)));
      const bytes = storedBytes(profile);
      if (bytes <= mostBytes || count === 0) return profile;
      count = Math.floor(0.95 * count * (mostBytes / bytes));
    }
  }

  private calleeOf(caller: Call | undefined, frame: Frame): Call {
    const siblings = caller?.callees ?? this.roots;
    const known = siblings.get(keyOf(frame));
    if (known) return known;
    const call = { frame, caller, callees: new Map(), selfMs: [], weight: 0 };
    siblings.set(keyOf(frame), call);
    this.calls.push(call);
    return call;
  }

  private withOnly(kept: ReadonlySet<Call>): CpuProfile {
    const { profiler, sampleMs, requests } = this;
    const profile: CpuProfile = { profiler, sampleMs, requests, frames: [], calls: [] };
    const frameIndexes = new Map<string, number>();
    const store = (frame: Frame, caller: number | null): number => {
      const index = frameIndexes.get(keyOf(frame)) ?? profile.frames.push(frame) - 1;
      frameIndexes.set(keyOf(frame), index);
      return profile.calls.push({ caller, frame: index, selfMs: requests.map(() => 0) }) - 1;
    };
    const indexes = new Map<Call | undefined, number>();
    let others: number | undefined;
    for (const call of this.calls) {
      let index = indexes.get(call.caller);
      if (kept.has(call)) index = store(call.frame, index ?? null);
      else index ??= others ??= store(OTHER_FUNCTIONS, null);
      indexes.set(call, index);
      const { selfMs } = profile.calls[index] as CpuProfile["calls"][number];
      for (const round of selfMs.keys())
        selfMs[round] = (selfMs[round] ?? 0) + (call.selfMs[round] ?? 0);
    }
    for (const call of profile.calls)
      call.selfMs = call.selfMs.some(Boolean) ? call.selfMs.map(rounded) : [];
    return profile;
  }
}

const OTHER_FUNCTIONS: Frame = { name: "(other functions)", file: "", line: 0, isOwn: false };

const rounded = (timeMs: number): number => Number(timeMs.toPrecision(4));

/** A function that calls itself directly stands once. Of a stack that is still too deep, the middle goes. */
function withinDepth(frames: readonly Frame[]): Frame[] {
  const kept = frames.filter(
    (frame, depth) => depth === 0 || keyOf(frame) !== keyOf(frames[depth - 1] as Frame),
  );
  return kept.toSpliced(MAX_DEPTH / 2, Math.max(0, kept.length - MAX_DEPTH));
}
