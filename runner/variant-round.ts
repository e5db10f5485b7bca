import type { TraceStore } from "../collectors/trace-store.js";
import type { LoadPlan } from "../load/plan.js";
import { coversWholeSecond, type LoadUpdate } from "../results/load-update.js";
import { formatCount } from "../results/quantities.js";
import type { Round } from "../results/result.js";
import { RoundLog } from "../results/round-log.js";
import type { Launched } from "../targets/launchers/launched.js";
import { launch } from "./launch.js";
import type { LoadedScenario, LoadedVariant } from "./load-scenario.js";
import { planLoad, reachServer } from "./plan-load.js";
import { plannedEvents } from "./planned-events.js";
import { ServerWatch } from "./server-watch.js";

/** What a variant has gathered so far. A round that is cut short still adds to it. */
export interface VariantLog {
  variant: LoadedVariant;
  rounds: Round[];
  traces: TraceStore;
  warnings: string[];
  arrivalCounters: BigInt64Array;
}

/** One variant's part in one round: its server, and the record of what it did. */
export class VariantRound {
  private readonly roundLog = new RoundLog();
  private readonly watch: ServerWatch;
  private startedAt: string | undefined;

  private constructor(
    private readonly scenario: LoadedScenario,
    readonly log: VariantLog,
    private readonly round: number,
    readonly launched: Launched,
  ) {
    this.watch = new ServerWatch(launched, this.roundLog);
  }

  static async launch(
    scenario: LoadedScenario,
    log: VariantLog,
    round: number,
    signal: AbortSignal,
  ): Promise<VariantRound> {
    const launched = await launch(log.variant, (spans) => log.traces.addSpans(spans), signal);
    return new VariantRound(scenario, log, round, launched);
  }

  async plan(seed: number): Promise<LoadPlan> {
    const { variant, arrivalCounters } = this.log;
    const url = new URL(this.launched.url);
    const endpoint = await reachServer(this.scenario, variant, url);
    return planLoad(this.scenario, { url, endpoint, seed, arrivalCounters });
  }

  beginWatching(): Promise<void> {
    return this.watch.begin(this.scenario, this.log.variant);
  }

  onStart(epochMs: number): void {
    this.startedAt = new Date(epochMs).toISOString();
  }

  onUpdate(update: LoadUpdate): void {
    this.roundLog.addUpdate(update);
    for (const request of update.sampled) this.log.traces.addRequest(request, this.round);
    if (coversWholeSecond(update)) this.watch.tick(update.second);
  }

  /** The round up to now. */
  soFar(server: Pick<Round, "observed" | "processes"> = this.watch.soFar()): Round {
    const { round, startedAt = "" } = this;
    const marks = plannedEvents(this.scenario.traffic);
    return this.roundLog.close({ round, startedAt, marks, ...server });
  }

  /** Adds the round to the variant's log, if it got as far as sending. */
  async record(): Promise<void> {
    const { log, watch } = this;
    if (this.startedAt === undefined) return;
    log.rounds.push(this.soFar(await watch.end()));
    log.warnings.push(...watch.doubts.filter((doubt) => !log.warnings.includes(doubt)));
    if (watch.missedScrapes > 0) {
      log.warnings.push(
        `${formatCount(watch.missedScrapes, "scrape")} of ${log.variant.name} failed in round ${this.round}, so its own figures have gaps.`,
      );
    }
  }

  async stop(): Promise<void> {
    await this.watch.close().finally(() => this.launched.stop());
  }
}
