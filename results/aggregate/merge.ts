import { Histogram } from "../histogram/histogram.js";
import type { GeneratorCounts, SlowClientCounts, StreamUpdate } from "../schema/load-update.js";
import type {
  Figures,
  GeneratorFigures,
  Measurements,
  SlowClientFigures,
} from "../schema/result.js";
import { mergeAnswers } from "./answers.js";
import {
  mergeCounts,
  mergeFlowFields,
  mergeHistograms,
  peak,
  sum,
  sumByName,
  toFigures,
} from "./counts.js";
import { mergeWireCounts, toWireFigures } from "./wire.js";

/** Merges the items that share a name, in order of first appearance. */
export function mergeNamed<Item extends { name: string }, Merged>(
  items: readonly Item[],
  merge: (sameName: Item[]) => Merged,
): ({ name: string } & Merged)[] {
  const names = new Set(items.map((item) => item.name));
  return [...names].map((name) => ({
    name,
    ...merge(items.filter((item) => item.name === name)),
  }));
}

/** The counts of one stream's updates, from different seconds or different threads. */
export function mergeStreamUpdates(parts: readonly StreamUpdate[]): Omit<StreamUpdate, "name"> {
  return {
    windowStartMs: peak(parts, (part) => part.windowStartMs),
    windowEndMs: peak(parts, (part) => part.windowEndMs),
    namedRequests: mergeNamed(
      parts.flatMap((part) => part.namedRequests),
      (same) => ({ counts: mergeCounts(same.map(({ counts }) => counts)) }),
    ),
    wire: mergeWireCounts(parts.map((part) => part.wire)),
    ...mergeAnswers(parts),
    ...mergeFlowFields(parts),
  };
}

/** For updates of one second. Undefined if none of the streams has `users`. */
export function usersIn(streams: readonly StreamUpdate[]): number | undefined {
  const counts = streams.flatMap(({ users }) => users ?? []);
  return counts.length > 0 ? sum(counts, (count) => count) : undefined;
}

export function mergeGeneratorCounts(parts: readonly GeneratorCounts[]): GeneratorCounts {
  const held = parts.flatMap((part) => part.heldByCode ?? []);
  return {
    histogram: mergeHistograms(parts.map((part) => part.histogram)),
    ...sumByName(parts, ["elapsedMs", "busyMs", "saturatedMs", "pausedMs", "waitedForConnection"]),
    herdSpreadMs: peak(parts, (part) => part.herdSpreadMs),
    ...(held.length > 0 && { heldByCode: sumByName(held, ["responses", "blockedMs"]) }),
  };
}

export function toGeneratorFigures(parts: readonly GeneratorCounts[]): GeneratorFigures {
  const counts = mergeGeneratorCounts(parts);
  return { latenessMs: Histogram.summaryOf(counts.histogram), ...counts };
}

/** For parts that follow each other in time: the peak is the highest of them, not their sum. */
export function mergeSlowClients(parts: readonly SlowClientCounts[]): SlowClientFigures[] {
  return mergeNamed(parts, (same) => {
    const histogram = mergeHistograms(same.map((part) => part.histogram));
    return {
      ...sumByName(same, ["attempts", "unopened", "turnedAway", "evicted"]),
      peakHeld: peak(same, (part) => part.peakHeld),
      timeToEvictionMs: Histogram.summaryOf(histogram),
      histogram,
    };
  });
}

function mergeInSequence(parts: readonly Figures[]): Figures {
  return toFigures(
    parts,
    sum(parts, (part) => part.windowMs),
  );
}

/** How the readings of one observed figure combine over rounds. */
export type ObservedMerge = (name: string) => "sum" | "max";

export function mergeRounds(rounds: readonly Measurements[], how: ObservedMerge): Measurements {
  // A figure that one round lacks would be too low, so it is left out.
  const observedNames = Object.keys(rounds[0]?.observed ?? {}).filter((name) =>
    rounds.every((round) => Object.hasOwn(round.observed, name)),
  );
  const recoveries = rounds.flatMap((round) => round.recovery ?? []);
  const exits = rounds.flatMap((round) => round.exit ?? []);
  const amplifications = rounds.flatMap((round) => round.amplification ?? []);
  return {
    ...mergeInSequence(rounds),
    ...(amplifications.length > 0 && { amplification: Math.max(...amplifications) }),
    ...(exits.length > 0 && {
      exit: {
        afterMs: peak(exits, (exit) => exit.afterMs),
        exited: exits.every((exit) => exit.exited),
      },
    }),
    wire: toWireFigures(rounds.map((round) => round.wire)),
    observed: Object.fromEntries(
      observedNames.map((name) => {
        const values = rounds.flatMap((round) => round.observed[name] ?? []);
        return [name, how(name) === "sum" ? sum(values, (value) => value) : Math.max(...values)];
      }),
    ),
    streams: mergeNamed(
      rounds.flatMap((round) => round.streams),
      (same) => ({
        ...mergeInSequence(same),
        wire: toWireFigures(same.map((stream) => stream.wire)),
        namedRequests: mergeNamed(
          same.flatMap((stream) => stream.namedRequests),
          mergeInSequence,
        ),
      }),
    ),
    slowClients: mergeSlowClients(rounds.flatMap((round) => round.slowClients)),
    processes: mergeNamed(
      // A round in which the server ended has no figures of it, so the others' sum would be too low.
      rounds
        .flatMap((round) => round.processes)
        .filter(({ name }) => name !== "target" || !exits.some((exit) => exit.exited)),
      (same) => ({
        cpuMs: sum(same, (usage) => usage.cpuMs),
        peakMemoryBytes: peak(same, (usage) => usage.peakMemoryBytes),
        ...(same.some((usage) => usage.memoryGrowthBytes !== undefined) && {
          memoryGrowthBytes: peak(same, (usage) => usage.memoryGrowthBytes ?? 0),
        }),
      }),
    ),
    generator: toGeneratorFigures(rounds.map((round) => round.generator)),
    // A round that has none may have been the worst.
    recovery:
      recoveries.length === 0 || recoveries.length < rounds.length
        ? null
        : {
            afterMs: peak(recoveries, (recovery) => recovery.afterMs),
            recovered: recoveries.every((recovery) => recovery.recovered),
          },
  };
}
