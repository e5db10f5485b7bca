import { sum } from "../../results/aggregate/counts.js";
import { decodePprof, type PprofMessage } from "../../results/profiles/pprof-message.js";
import {
  GARBAGE_COLLECTOR,
  ProfileError,
  type RawFrame,
  type SampledStack,
  type Samples,
} from "./samples.js";

const MS_PER_UNIT = new Map([
  ["nanoseconds", 1e-6],
  ["microseconds", 1e-3],
  ["milliseconds", 1],
  ["seconds", 1000],
]);
const GO_COLLECTOR = /^runtime\.(gcBgMarkWorker|bgsweep|bgscavenge)$/;
const GO_TYPE_ARGUMENTS = /\[go\.shape\..*\]/;
const GO_ALLOCATOR = "runtime.mallocgc";
/** With fewer samples in the allocator, chance would decide who is charged. */
const FEWEST_ALLOCATING_SAMPLES = 3;

/** Go collects on threads of its own. That time goes to those who allocate, by their time in the allocator. */
function chargeCollector(stacks: SampledStack[], sampleWeight: number): SampledStack[] {
  const isCollecting = ({ frames }: SampledStack): boolean =>
    frames.some(({ name }) => GO_COLLECTOR.test(name));
  const others = stacks.filter((stack) => !isCollecting(stack));
  const allocating = others.flatMap(({ frames, weight }) => {
    const depth = frames.findIndex(({ name }) => name === GO_ALLOCATOR);
    return depth < 0 ? [] : { frames: [...frames.slice(0, depth), GARBAGE_COLLECTOR], weight };
  });
  const weightOf = (list: SampledStack[]): number => sum(list, ({ weight }) => weight);
  const [collectingWeight, allocatingWeight] = [stacks.filter(isCollecting), allocating].map(
    weightOf,
  ) as [number, number];
  if (!collectingWeight || allocatingWeight < FEWEST_ALLOCATING_SAMPLES * sampleWeight)
    return stacks;
  const factor = collectingWeight / allocatingWeight;
  return [...others, ...allocating.map((each) => ({ ...each, weight: factor * each.weight }))];
}

function decode(bytes: Uint8Array): PprofMessage {
  try {
    const profile = decodePprof(bytes);
    if (profile.sampleType.length > 0) return profile;
  } catch {
    // The decoder's message names a wire type or an offset, which helps nobody.
  }
  throw new ProfileError("It is neither pprof nor collapsed stacks.");
}

/** Reads a CPU profile that is no longer gzipped. */
export function readPprof(bytes: Uint8Array): Samples {
  const profile = decode(bytes);
  const text = (index = "0"): string => profile.stringTable[Number(index)] ?? "";
  const units = profile.sampleType.map(({ unit }) => text(unit));
  const timed = units.findIndex((unit) => MS_PER_UNIT.has(unit));
  if (timed < 0 && units.includes("bytes"))
    throw new ProfileError("It is a profile of memory. Take one of CPU time.");
  const factor = MS_PER_UNIT.get(units[timed] ?? "") ?? 1;
  const functions = new Map<string, RawFrame>(
    profile.function.map(({ id, name, filename, startLine }) => [
      id,
      {
        name: text(name).replace(GO_TYPE_ARGUMENTS, "[...]"),
        file: text(filename),
        line: Number(startLine),
      },
    ]),
  );
  // A location lists the functions that were inlined at it, the innermost first.
  const locations = new Map(
    profile.location.map(({ id, line }) => [
      id,
      line.flatMap(({ functionId }) => functions.get(functionId) ?? []),
    ]),
  );
  const stacks = profile.sample
    .map(({ locationId, value }) => ({
      frames: locationId.flatMap((id) => locations.get(id) ?? []).reverse(),
      weight: factor * Number(value[Math.max(0, timed)] ?? 0),
    }))
    .filter(({ frames, weight }) => frames.length > 0 && weight > 0);
  const periodMs = Number(profile.period) * (MS_PER_UNIT.get(text(profile.periodType?.unit)) ?? 0);
  const sampleWeight =
    (timed >= 0 && periodMs) || stacks.reduce((least, { weight }) => Math.min(least, weight), 1e18);
  return {
    stacks: chargeCollector(stacks, sampleWeight),
    isTimed: timed >= 0,
    sampleWeight,
    durationMs: (timed >= 0 && Number(profile.durationNanos) / 1e6) || undefined,
  };
}
