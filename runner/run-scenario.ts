import { randomInt } from "node:crypto";
import os from "node:os";
import { TraceStore } from "../collectors/trace-store.js";
import { deriveSeed, seededRandom, shuffled } from "../load/random.js";
import { LoadThreads } from "../load/threads/load-threads.js";
import { UnreachableError } from "../load/wire/endpoint.js";
import { judge } from "../results/judge.js";
import { mergeRounds } from "../results/merge.js";
import type { Progress } from "../results/progress.js";
import type { Result, Variant } from "../results/result.js";
import { FORMAT_VERSION, PROOFLOAD_VERSION } from "../results/version.js";
import { TargetError } from "../targets/launchers/launched.js";
import { describeServer } from "./launch.js";
import type { LoadedScenario } from "./load-scenario.js";
import { createArrivalCounters } from "./plan-load.js";
import { type RoundOrder, runRound, type VariantLog } from "./run-round.js";

const INTERRUPTED = "The run was interrupted, so its figures are partial.";

export interface RunOptions {
  /** Ends the run early. It still resolves, with a partial result. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** Variants take turns in seeded random order. Returns why the rounds were cut short, if they were. */
async function runRounds(
  logs: VariantLog[],
  run: Omit<RoundOrder, "log" | "round">,
): Promise<string | undefined> {
  const { scenario, seed, signal } = run;
  const random = seededRandom(seed, "order of variants");
  for (let round = 1; round <= scenario.rounds; round++) {
    for (const log of shuffled(logs, random)) {
      try {
        // Within a round, every variant meets the same arrivals.
        await runRound({ ...run, log, round, seed: deriveSeed(seed, `round ${round}`) });
      } catch (error) {
        if (!(error instanceof TargetError || error instanceof UnreachableError)) throw error;
        const subject = logs.length > 1 ? `${log.variant.name}: ` : "";
        if (!signal.aborted) return scenario.scrub(`${subject}${error.message}`);
      }
      if (signal.aborted) return INTERRUPTED;
    }
  }
  return undefined;
}

function toVariant(scenario: LoadedScenario, { variant, rounds, traces }: VariantLog): Variant {
  const isPeak = (name: string): boolean =>
    scenario.observations.some((each) => each.name === name && each.take === "peak");
  return {
    name: variant.name,
    target: scenario.scrub(describeServer(variant)),
    ...mergeRounds(rounds, (name) => (isPeak(name) ? "max" : "sum")),
    rounds,
    traces: traces.traces(),
    droppedSpans: traces.droppedSpans,
  };
}

function describeMachine(): Result["machine"] {
  return {
    os: `${os.type()} ${os.release()}`,
    arch: os.arch(),
    cpu: os.cpus()[0]?.model.trim() ?? "unknown",
    cores: os.availableParallelism(),
    memoryBytes: os.totalmem(),
    node: process.versions.node,
  };
}

/** Conducts an experiment. A server that fails gives an invalid result, not an exception. */
export async function runScenario(
  scenario: LoadedScenario,
  options: RunOptions = {},
): Promise<Result> {
  const { signal = new AbortController().signal, onProgress = (): void => undefined } = options;
  const startedAt = new Date();
  const seed = scenario.seed ?? randomInt(2 ** 32);
  const logs = scenario.variants.map(
    (variant): VariantLog => ({
      variant,
      rounds: [],
      traces: new TraceStore(),
      warnings: [],
      arrivalCounters: createArrivalCounters(scenario),
    }),
  );

  const threads = new LoadThreads(scenario.threads);
  const cutShort = await runRounds(logs, { scenario, seed, threads, signal, onProgress }).finally(
    () => threads.close(),
  );

  const variants = logs.map((log) => toVariant(scenario, log));
  const judgement = judge(variants, scenario.claims, cutShort);
  return {
    formatVersion: FORMAT_VERSION,
    proofloadVersion: PROOFLOAD_VERSION,
    scenario: scenario.name,
    description: scenario.description,
    ...judgement,
    warnings: [...scenario.notes, ...judgement.warnings, ...logs.flatMap((log) => log.warnings)],
    interrupted: cutShort === INTERRUPTED,
    startedAt: startedAt.toISOString(),
    durationMs: Date.now() - startedAt.getTime(),
    seed,
    machine: describeMachine(),
    definition: scenario.definition,
    variants,
    comparisons: [],
    checks: [],
  };
}
