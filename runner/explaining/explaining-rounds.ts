// The rounds that follow the judged ones, to find out why. Nothing that goes wrong in them changes the verdict.
import { formatQuantity } from "../../common/quantities.js";
import { deriveSeed, seededRandom, shuffled } from "../../load/random.js";
import { peak, sum } from "../../results/aggregate/counts.js";
import { listed } from "../../results/compare/comparison-words.js";
import { FEWEST_PROFILE_ROUNDS } from "../../results/profiles/slower-function.js";
import type { RoundOptions } from "../round/run-round.js";
import type { VariantLog } from "../round/variant-log.js";
import type { RunState } from "../run-state.js";
import { type ProfileSchedule, planProfiles } from "./profile-schedule.js";
import { PROFILE_SECONDS, runProfiledLaunch } from "./profiled-launch.js";
import { runTracedRound } from "./traced-round.js";

/** With the last stop and the saving, that is 30 s at most. */
const TIME_LIMIT_MS = 27_000;
/** With the profiler's start, and the reading of its profile. */
const ROUND_MS = 1000 * PROFILE_SECONDS + 250;
const STOP_MS = 200;
/** Or the profile would show a runtime that is still compiling. */
const LEAST_WARMUP_MS = 1000;

export type SharedOptions = Pick<RoundOptions, "sender" | "telemetry" | "signal" | "onProgress">;

class ExplainingRounds {
  private readonly endMs = performance.now() + TIME_LIMIT_MS;
  private readonly isAsked: boolean;
  private readonly warmupMs: number;
  private readonly random: () => number;
  private readonly failures = new Map<VariantLog, string>();

  constructor(
    private readonly state: RunState,
    private readonly logs: VariantLog[],
    private readonly shared: SharedOptions,
  ) {
    this.isAsked = state.scenario.profile === "always";
    this.warmupMs = Math.max(LEAST_WARMUP_MS, state.scenario.warmupMs);
    this.random = seededRandom(state.seed, "order of profiles");
  }

  async run(): Promise<void> {
    const { logs, isAsked } = this;
    const { signal } = this.shared;
    const tracedMs = this.launchMs(logs) + this.groupsOf(logs).length * (ROUND_MS + 1000);
    const hasSpans = logs.length > 1 && logs.every(({ traces }) => traces.hasServerSpans);
    const leastMs = this.launchMs(logs) + FEWEST_PROFILE_ROUNDS * this.roundMs(logs);
    const fits = (durationMs: number): boolean => performance.now() + durationMs <= this.endMs;
    try {
      if (hasSpans && (isAsked || fits(tracedMs)))
        for (const group of this.groupsOf(logs))
          if (!signal.aborted) await runTracedRound(this.optionsFor(group, 1, 1));
      if (isAsked || fits(leastMs)) await this.profile();
      else {
        const time = formatQuantity(1000 * Math.ceil(leastMs / 1000), "duration");
        this.warn(
          `No CPU profiles were taken, as that needs ${time} more. Add --profile to wait for them.`,
        );
      }
    } catch (error) {
      const [why] = (error as Error).message.replace(/ The end of its output:$/m, "").split("\n");
      if (!signal.aborted)
        this.warn(`Profiling stopped early, which does not change the verdict. ${why}`);
    }
    this.reportFailures();
  }

  private async profile(): Promise<void> {
    const { failures, isAsked, shared } = this;
    const startMs = performance.now();
    let schedule = planProfiles(
      this.endMs - startMs,
      this.launchMs(this.logs),
      this.roundMs(this.logs),
    );
    for (let launch = 1; launch <= schedule.launches; launch++) {
      const left = this.logs.filter((log) => !failures.has(log));
      for (const group of this.groupsOf(shuffled(left, this.random))) {
        // One side's profile explains nothing.
        if (shared.signal.aborted || (failures.size > 0 && !isAsked)) return;
        const options = this.optionsFor(group, launch, schedule.launches);
        for (const [log, why] of await runProfiledLaunch(options, schedule.roundsPerLaunch))
          failures.set(log, why);
      }
      schedule = this.stillFitting(schedule, launch, (performance.now() - startMs) / launch);
    }
  }

  /** The plan rests on estimates, and a launch has now shown what it takes. */
  private stillFitting(schedule: ProfileSchedule, done: number, launchMs: number): ProfileSchedule {
    const { launches, roundsPerLaunch } = schedule;
    const fitting = done + Math.floor((this.endMs - performance.now()) / launchMs);
    const needed = Math.ceil(FEWEST_PROFILE_ROUNDS / roundsPerLaunch);
    return { roundsPerLaunch, launches: Math.min(launches, Math.max(needed, fitting)) };
  }

  private reportFailures(): void {
    const { failures, logs, state } = this;
    for (const why of new Set(failures.values())) {
      const names = logs.filter((log) => failures.get(log) === why).map((log) => log.variant.name);
      const isOfAll = logs.every((log) => failures.get(log) === why || !log.callTree);
      this.warn(
        `No CPU profile${isOfAll ? " was taken" : ` of ${listed(names)}`}. ${state.scenario.scrub(why)}`,
      );
    }
  }

  private warn(text: string): void {
    this.logs[0]?.warnings.add(text);
  }

  private groupsOf(logs: VariantLog[]): VariantLog[][] {
    if (logs.length === 0) return [];
    return this.state.scenario.drive === "together" ? [logs] : logs.map((log) => [log]);
  }

  /** Start, warm-up and stop, of them all. */
  private launchMs(logs: VariantLog[]): number {
    const { warmupMs } = this;
    return sum(
      this.groupsOf(logs),
      (group) => peak(group, ({ startMs = 0 }) => startMs) + warmupMs + STOP_MS,
    );
  }

  private roundMs(logs: VariantLog[]): number {
    return this.groupsOf(logs).length * ROUND_MS;
  }

  private optionsFor(logs: VariantLog[], round: number, rounds: number): RoundOptions {
    const { scenario, seed } = this.state;
    return {
      ...{ ...this.shared, logs, round, onFigures: (): void => undefined },
      scenario: { ...scenario, rounds, warmupMs: this.warmupMs, budget: undefined },
      seed: deriveSeed(seed, `profile ${round}`),
    };
  }
}

/** Adds CPU profiles, and denser traces, to the logs of these variants. */
export const runExplainingRounds = (
  state: RunState,
  logs: VariantLog[],
  shared: SharedOptions,
): Promise<void> => new ExplainingRounds(state, logs, shared).run();
