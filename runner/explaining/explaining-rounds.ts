// The rounds that follow the judged ones, to find out why.
import { formatQuantity } from "../../common/quantities.js";
import { deriveSeed, seededRandom, shuffled } from "../../load/random.js";
import { peak, sum } from "../../results/aggregate/counts.js";
import { listed } from "../../results/compare/comparison-words.js";
import { FEWEST_PROFILE_ROUNDS } from "../../results/profiles/slower-function.js";
import type { RoundOptions } from "../round/run-round.js";
import type { VariantLog } from "../round/variant-log.js";
import type { RunState } from "../run-state.js";
import {
  type LaunchCost,
  LEAST_SCHEDULE,
  launchDurationMs,
  planProfiles,
} from "./profile-schedule.js";
import { runProfiledLaunch } from "./profiled-launch.js";
import { runTracedRound, TRACING_MS } from "./traced-round.js";
import type { SharedOptions } from "./unjudged-rounds.js";

/** With some slack and the saving, that is 30 s at most. */
const TIME_LIMIT_MS = 27_000;
/** Or the profile would show a runtime that is still compiling. */
const LEAST_WARMUP_MS = 1000;
const ENOUGH_TYPICAL_TRACES = 10;

/** Its server sends spans, but some request has too few traces. */
function lacksTraces({ traces, total }: VariantLog): boolean {
  const traced = traces
    .requestSpans()
    .flatMap(({ request, typical }) => (typical.traces >= ENOUGH_TYPICAL_TRACES ? request : []));
  const requests = total?.streams.flatMap(({ namedRequests }) => namedRequests) ?? [];
  return traces.hasServerSpans && requests.some(({ name }) => !traced.includes(name));
}

class ExplainingRounds {
  private readonly endMs = performance.now() + TIME_LIMIT_MS;
  private readonly isAsked: boolean;
  private readonly warmupMs: number;
  private readonly cost: LaunchCost;
  private readonly failures = new Map<VariantLog, string>();

  constructor(
    private readonly state: RunState,
    private readonly logs: VariantLog[],
    private readonly shared: SharedOptions,
  ) {
    this.isAsked = state.scenario.profile === "always";
    this.warmupMs = Math.max(LEAST_WARMUP_MS, state.scenario.warmupMs);
    const overheadsMs = this.groupsOf(logs).map((group) =>
      peak(group, ({ overheadMs = 0 }) => overheadMs),
    );
    const launchMs = sum(overheadsMs, (overheadMs) => overheadMs + this.warmupMs);
    this.cost = { launchMs, turns: overheadsMs.length };
  }

  /** Profiles come first where there is not time for both. */
  async run(): Promise<void> {
    const { logs, isAsked, cost } = this;
    const tracingMs = logs.length > 1 && logs.some(lacksTraces) ? cost.turns * TRACING_MS : 0;
    const leastMs = launchDurationMs(LEAST_SCHEDULE, cost);
    if (isAsked || leastMs <= TIME_LIMIT_MS) {
      await this.profile(isAsked || leastMs + tracingMs <= TIME_LIMIT_MS ? tracingMs : 0);
      return this.reportFailures();
    }
    const time = formatQuantity(1000 * Math.ceil(leastMs / 1000), "duration");
    this.warn(
      `No CPU profiles were taken, since the servers' start, set-up, warm-up and stop make that take ${time}. Add --profile to wait for them.`,
    );
    if (tracingMs === 0 || cost.launchMs + tracingMs > TIME_LIMIT_MS) return;
    for (const group of this.groupsOf(logs))
      if (!this.shared.signal.aborted) await runTracedRound(this.optionsFor(group, 1, 1));
  }

  /** The first launch also traces, if there is time set aside for that. */
  private async profile(tracingMs: number): Promise<void> {
    const { failures, logs, shared } = this;
    const random = seededRandom(this.state.seed, "order of profiles");
    const startMs = performance.now() + tracingMs;
    const {
      launches,
      roundsPerLaunch: rounds,
      seconds,
    } = planProfiles(this.endMs - startMs, this.cost);
    for (let launch = 1; launch <= launches; launch++) {
      const traces = launch === 1 && tracingMs > 0;
      const left = logs.filter((log) => !failures.has(log));
      for (const group of this.groupsOf(shuffled(left, random))) {
        // One side's profile explains nothing.
        if (shared.signal.aborted || (failures.size > 0 && !this.isAsked && !traces)) return;
        const options = this.optionsFor(group, launch, launches);
        for (const [log, why] of await runProfiledLaunch(options, { rounds, seconds, traces }))
          failures.set(log, why);
      }
      // The plan rests on estimates, and the launches so far have shown what one takes.
      const nextEndMs = performance.now() + (performance.now() - startMs) / launch;
      if (nextEndMs > this.endMs && launch * rounds >= FEWEST_PROFILE_ROUNDS) return;
    }
  }

  private reportFailures(): void {
    const { failures, logs, state } = this;
    for (const why of new Set(failures.values())) {
      const names = logs.filter((log) => failures.get(log) === why).map((log) => log.variant.name);
      const isOfAll = logs.every((log) => !log.callTree);
      const lead = isOfAll ? "No CPU profile was taken" : `Profiling failed for ${listed(names)}`;
      this.warn(`${lead}. ${state.scenario.scrub(why)}`);
    }
    if (failures.size === 0 && !this.shared.signal.aborted && logs.some((log) => !log.callTree))
      this.warn("No CPU profile was kept, since no request ended while the profiler ran.");
  }

  private warn(text: string): void {
    this.logs[0]?.warnings.add(text);
  }

  private groupsOf(logs: VariantLog[]): VariantLog[][] {
    if (logs.length === 0) return [];
    return this.state.scenario.drive === "together" ? [logs] : logs.map((log) => [log]);
  }

  private optionsFor(logs: VariantLog[], round: number, rounds: number): RoundOptions {
    const { scenario, seed } = this.state;
    return {
      ...{ ...this.shared, logs, round },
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
