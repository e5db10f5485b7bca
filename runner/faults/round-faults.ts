import type { DependencySecond } from "../../collectors/prometheus/dependency-metrics.js";
import { timeMsAt } from "../../load/clock.js";
import type { LoadPlan } from "../../load/plan.js";
import type { Disturbance } from "../../results/faults/episodes.js";
import { canShowFreeing } from "../../results/faults/lower-load.js";
import {
  BASELINE_MS,
  baselineOf,
  type FaultFacts,
  loadEndMsOf,
  measureFaults,
  summariseFaults,
} from "../../results/faults/measure-faults.js";
import { SecondLog } from "../../results/faults/second-log.js";
import type { LoadUpdate } from "../../results/schema/load-update.js";
import type { DependencyUse, FaultOutcome, Round } from "../../results/schema/result.js";
import { formatAddress, variablePrefixOf } from "../../scenarios/faults.js";
import { TargetError } from "../../targets/launchers/launched.js";
import type { ObservedRound } from "../observers/observer.js";
import { plannedEvents } from "../planning/planned-events.js";
import type { TimedAction } from "../round/timed-actions.js";
import { faultLabel } from "./fault-labels.js";
import { type SendLoad, tryLowerLoad } from "./lower-load.js";
import type { Proxies } from "./proxies.js";
import { ProxyWatch } from "./proxy-watch.js";
import { TimedCommands } from "./timed-commands.js";

/** One variant's dependencies, faults and commands in one round. */
export class RoundFaults {
  /** Resolves if a command or a proxy fails, which leaves the round without a verdict. */
  readonly failed: Promise<TargetError>;
  private readonly log: SecondLog | undefined;
  private readonly bursts: Disturbance[];
  private commands: TimedCommands | undefined;
  private fail: (error: TargetError) => void = () => undefined;
  private originMs = Number.POSITIVE_INFINITY;
  private endMs = Number.POSITIVE_INFINITY;
  private seed = 0;
  private ended: { outcomes: FaultOutcome[]; uses: DependencyUse[] } | undefined;

  private constructor(
    private readonly round: ObservedRound,
    private readonly proxies: Proxies,
    private readonly watches: readonly ProxyWatch[],
  ) {
    const marks = plannedEvents(round.scenario).filter(({ kind }) => /fault|burst/.test(kind));
    const starts = marks.map(({ startMs }) => startMs);
    const edges = [Math.min(...starts) - BASELINE_MS, ...marks.map(({ endMs }) => endMs)];
    if (marks.some(({ kind }) => kind === "fault")) this.log = new SecondLog(starts, edges);
    this.bursts = marks.filter(({ kind }) => kind === "burst");
    this.failed = new Promise((resolve) => {
      this.fail = resolve;
    });
    for (const { name, proxy } of watches) {
      const message = (code: string): string =>
        `The proxy of ${name} failed (${code}). Raise the limit with \`ulimit -n\`, and see that nothing else takes ${formatAddress(proxy.config.listen)}.`;
      void proxy.failed.then((code) => this.fail(new TargetError(message(code))));
    }
  }

  static async of(round: ObservedRound, proxies: Proxies): Promise<RoundFaults> {
    const isNew = round.log.variant.server.kind !== "url";
    const watches = [...proxies.byName].map(([name, proxy]) => ProxyWatch.of(name, proxy, isNew));
    return new RoundFaults(round, proxies, await Promise.all(watches));
  }

  /** The faults and commands that have begun. A command that still runs lasts until now. */
  get begun(): Disturbance[] {
    const nowMs = this.nowMs();
    const ofProxies = this.round.scenario.faults.map((each) => {
      const { atMs: startMs, durationMs, dependency } = each;
      return { label: faultLabel(each), startMs, endMs: startMs + durationMs, dependency };
    });
    const all = [...ofProxies, ...(this.commands?.disturbances ?? [])];
    return all.filter(({ startMs }) => startMs <= nowMs);
  }

  get isStuck(): boolean {
    const last = this.ended?.outcomes.at(-1);
    return last !== undefined && canShowFreeing(last) && this.facts().endsAtMs === undefined;
  }

  /** Readies the commands ahead of the judged load, and returns them for its schedule. */
  begin(seed: number): TimedAction[] {
    const { scenario } = this.round;
    this.seed = seed;
    if (scenario.commands.length > 0)
      this.commands = new TimedCommands(scenario, this.proxies.variables, this.fail);
    return this.commands?.actions ?? [];
  }

  start(epochMs: number, onSecond: (second: DependencySecond) => void): void {
    const { scenario, roundLog } = this.round;
    this.originMs = timeMsAt(epochMs);
    this.commands?.start(epochMs);
    for (const watch of this.watches) {
      const faults = scenario.faults.filter(({ dependency }) => dependency === watch.name);
      watch.play({ epochMs, faults, seed: this.seed }, roundLog, this.log, onSecond);
    }
  }

  addUpdate(update: LoadUpdate): void {
    this.log?.addUpdate(update);
  }

  /** Ends the faults and judges them. Returns why the round cannot count, if it cannot. */
  async end(ending: FaultFacts["ending"]): Promise<TargetError | undefined> {
    if (ending === "complete") this.commands?.failUnfinished();
    await this.stop();
    const uses = await Promise.all(this.watches.map((watch) => watch.finish()));
    const outcomes = this.log ? measureFaults(this.log, { ...this.facts(), ending }) : [];
    this.ended = { outcomes, uses };
    if (this.commands?.failure) return this.commands.failure;
    const problem = ending === "cut-short" ? undefined : await this.whyUntested(uses, ending);
    return problem === undefined ? undefined : new TargetError(problem);
  }

  /** For a service that is stuck: finds out whether less load frees it. */
  async lowerTheLoad(plan: LoadPlan, send: SendLoad, signal: AbortSignal): Promise<void> {
    const { log, ended } = this;
    const fault = ended?.outcomes.at(-1);
    if (!log || !ended || !fault) return;
    const baseline = baselineOf(log, this.facts());
    const isPart = (atMs: number): boolean => atMs >= fault.startMs;
    const isOfProxies = this.disturbances().every(
      (each) => each.dependency || !isPart(each.startMs),
    );
    const parts = isOfProxies
      ? this.round.scenario.faults.filter(({ atMs }) => isPart(atMs))
      : undefined;
    const { originMs, watches } = this;
    const service = { fault, parts, originMs, log, baseline, watches, plan, send, signal };
    ended.outcomes = ended.outcomes.with(-1, await tryLowerLoad(service));
  }

  /** For a server that crashed only after the judged load. */
  markCrashed(): void {
    const last = this.ended?.outcomes.at(-1);
    if (last) last.state = "crashed";
  }

  /** The round with the faults' figures. Until it has ended, it has only their marks. */
  addTo(round: Round): Round {
    const { log, ended, watches } = this;
    const faults = this.begun.map(({ label, startMs, endMs }) => ({
      kind: "fault" as const,
      label,
      startMs,
      endMs,
    }));
    const marks = [...round.marks.filter(({ kind }) => kind !== "fault"), ...faults];
    return {
      ...round,
      marks: marks.sort((a, b) => a.startMs - b.startMs),
      ...(log && summariseFaults(ended?.outcomes ?? [])),
      ...(watches.length > 0 && { dependencies: ended?.uses ?? watches.map((w) => w.use()) }),
    };
  }

  /** Whatever ends the round, its faults end with it. */
  async stop(): Promise<void> {
    this.endMs = this.nowMs();
    for (const { proxy } of this.watches) proxy.stop();
    await this.commands?.end();
  }

  private nowMs(): number {
    return Math.min(this.endMs, performance.now() - this.originMs);
  }

  /** The faults, commands and bursts that have begun. */
  private disturbances(): Disturbance[] {
    const nowMs = this.nowMs();
    return [...this.begun, ...this.bursts.filter(({ startMs }) => startMs <= nowMs)];
  }

  private facts(): Omit<FaultFacts, "ending"> {
    const { scenario, log } = this.round;
    const { streams = [], endsAtMs } = scenario.claims.evidence ?? {};
    return {
      disturbances: this.disturbances(),
      dependencies: log.variant.dependencies,
      closedLoopTimeoutsMs: new Map(
        streams
          .filter(({ variant, loop }) => variant === log.variant.name && loop !== "open")
          .map(({ stream, timeoutMs }) => [stream, timeoutMs]),
      ),
      endsAtMs,
    };
  }

  /** A fault that met no connection, or no traffic, would pass without having tested anything. */
  private async whyUntested(
    uses: readonly DependencyUse[],
    ending: FaultFacts["ending"],
  ): Promise<string | undefined> {
    const { scenario, log } = this.round;
    const [unreached] = await this.proxies.unreached();
    if (unreached) return unreached;
    for (const fault of scenario.faults) {
      const { dependency, atMs } = fault;
      if (ending === "complete" && this.log && atMs >= loadEndMsOf(this.log))
        return `The traffic was over before "${faultLabel(fault)}" began. Give an earlier time, or more traffic.`;
      if (uses.find(({ name }) => name === dependency)?.connections) continue;
      const { listen } = log.variant.dependencies.find(({ name }) => name === dependency) ?? {};
      const prefix = variablePrefixOf(dependency);
      const where = listen ? formatAddress(listen) : `$${prefix}_HOST and $${prefix}_PORT`;
      return `Nothing ever connected to the proxy of ${dependency}, so its fault tested nothing. Make the service connect to ${where}, and send requests that use it.`;
    }
    return undefined;
  }
}
