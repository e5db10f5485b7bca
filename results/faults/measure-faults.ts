import { peak } from "../aggregate/counts.js";
import type { FaultOutcome, Round } from "../schema/result.js";
import { Baseline, countsIn } from "./baseline.js";
import { type Disturbance, type Episode, episodesOf, LEAST_WATCH_MS } from "./episodes.js";
import { Health } from "./health.js";
import {
  bytesPerRequest,
  isRequest,
  mapPhases,
  type Phases,
  servicePhase,
  trafficPhase,
} from "./phases.js";
import { EDGE_MS, type RequestName, type Second, type SecondLog } from "./second-log.js";
import { isImproving } from "./trend.js";

export const BASELINE_MS = 30_000;

export interface FaultFacts {
  disturbances: readonly Disturbance[];
  dependencies: readonly { name: string; usedBy: string[] | undefined }[];
  /** The timeout of each stream that is a closed loop. */
  closedLoopTimeoutsMs?: ReadonlyMap<string, number>;
  /** When a signal asks the server to end, if one does. */
  endsAtMs?: number;
  /** Requests that hang are not counted until the round has run to its end. */
  ending: "complete" | "crashed" | "cut-short";
}

/** The seconds before the first fault, without the very first if there are enough: it is often cold. */
export function baselineOf(
  log: SecondLog,
  { disturbances }: Pick<FaultFacts, "disturbances">,
): Baseline {
  const firstMs = Math.min(...disturbances.map(({ startMs }) => startMs));
  const seconds = log
    .seconds()
    .filter(({ endMs }) => endMs <= firstMs && endMs > firstMs - BASELINE_MS);
  return new Baseline(seconds.length > 2 && seconds[0]?.startMs === 0 ? seconds.slice(1) : seconds);
}

export const loadEndMsOf = ({ streamEndsMs }: SecondLog): number =>
  Math.max(0, ...streamEndsMs.values());

type Finding = Pick<FaultOutcome, "state" | "unjudgedBecause">;

const unjudged = (unjudgedBecause: FaultOutcome["unjudgedBecause"]): Finding => ({
  state: "unjudged",
  unjudgedBecause,
});

/** One episode, with the seconds around it. */
class EpisodeMeasure {
  private readonly seconds: Second[];
  /** From its end until the next one, or the end of the load. */
  private readonly watched: Second[];
  private readonly health: Health;
  private readonly recoveredIn: Second | undefined;
  private readonly stillUnwell: RequestName[];

  constructor(
    private readonly episode: Episode,
    private readonly untilMs: number,
    private readonly log: SecondLog,
    private readonly baseline: Baseline,
    private readonly facts: FaultFacts,
  ) {
    const isLast = untilMs === loadEndMsOf(log);
    this.seconds = log
      .seconds()
      .filter(({ endMs }) => endMs > episode.startMs)
      .filter(({ startMs, endMs }) => (isLast ? startMs < untilMs - EDGE_MS : endMs <= untilMs));
    this.watched = this.seconds.filter(({ endMs }) => endMs > episode.endMs + EDGE_MS);
    this.health = new Health(baseline, log, this.watched);
    this.recoveredIn = this.mayStillHang() ? undefined : this.health.recoveredIn();
    this.stillUnwell = this.health.stillUnhealthy();
  }

  outcome(hasCrashed: boolean): FaultOutcome {
    const { episode, log, baseline, facts, health, stillUnwell } = this;
    const { label, startMs, endMs } = episode;
    const finding: Finding = hasCrashed ? { state: "crashed" } : this.finding();
    const recoveredIn = finding.state === "recovered" ? this.recoveredIn : undefined;
    const phases = this.phases(recoveredIn);
    // The first good second is included, since what was held back is sent in it.
    const disturbed = this.seconds.filter(
      (each) => !recoveredIn || each.startMs <= recoveredIn.startMs,
    );
    const suffering = new Health(baseline, log, disturbed).everUnhealthy();
    const hasLateFigures = health.isEnough && ["stuck", "draining"].includes(finding.state);
    return {
      ...{ label, startMs, endMs, ...finding },
      recoveryMs: Math.max(0, Math.round((recoveredIn?.startMs ?? this.untilMs) - endMs)),
      ...mapPhases(phases, (seconds) => servicePhase(seconds, log.names.filter(isRequest))),
      requests: log.names
        .filter((name) => isRequest(name) || suffering.has(name))
        .map((name) => ({
          ...name,
          ...mapPhases(phases, (seconds) => servicePhase(seconds, [name])),
          suffered: suffering.has(name),
          recovered: recoveredIn !== undefined || (hasLateFigures && !stillUnwell.includes(name)),
          isBystander: this.isBystander(name),
        })),
      dependencies: facts.dependencies.map(({ name }) => {
        const usual = bytesPerRequest(baseline.seconds, name, "bytesSent");
        return {
          name,
          ...mapPhases(phases, (seconds) => trafficPhase(seconds, name)),
          amplification: usual > 0 ? bytesPerRequest(disturbed, name, "bytesSent") / usual : null,
        };
      }),
    };
  }

  private finding(): Finding {
    const { episode, untilMs, log, baseline, facts, health } = this;
    const requests = log.names.filter(isRequest);
    const before = countsIn(baseline.seconds, requests);
    if (facts.ending === "cut-short") return unjudged("cut-short");
    if (before.ok + before.events <= before.failed) return unjudged("no-baseline");
    if (untilMs - episode.endMs < LEAST_WATCH_MS - EDGE_MS) return unjudged("not-watched");
    if (this.recoveredIn)
      return this.hasUnwatchedVictim() ? unjudged("not-watched") : { state: "recovered" };
    if (!health.isEnough) {
      // A closed loop whose requests all hang sends no more, and shows it only when they time out.
      const later = log.seconds().filter(({ startMs }) => startMs >= episode.endMs + 1000);
      const hasFailures = countsIn(later, requests).endedFailed > 0;
      return hasFailures ? { state: "stuck" } : unjudged("not-watched");
    }
    const whole = this.watched.filter(({ endMs }) => endMs <= untilMs + EDGE_MS);
    const unwell = this.stillUnwell.length > 0 ? this.stillUnwell : requests;
    const isDraining = isImproving(whole, unwell, baseline);
    return { state: health.cameBackLate || isDraining ? "draining" : "stuck" };
  }

  /** A closed loop's connection that hangs sends once in each timeout, so a shorter quiet shows nothing. */
  private mayStillHang(): boolean {
    return [...(this.facts.closedLoopTimeoutsMs ?? [])].some(([stream, timeoutMs]) => {
      const untilMs = Math.min(this.untilMs, this.log.streamEndsMs.get(stream) ?? 0);
      const lastMs = this.health.lastTimeoutMs(stream);
      return lastMs !== undefined && untilMs - lastMs < timeoutMs;
    });
  }

  /** Whether a request suffered whose stream ended too soon after the fault to show a recovery. */
  private hasUnwatchedVictim(): boolean {
    const { baseline, log, seconds, episode } = this;
    const endsSoon = ({ stream }: RequestName): boolean =>
      (log.streamEndsMs.get(stream) ?? 0) - episode.endMs < LEAST_WATCH_MS - EDGE_MS;
    return (
      log.names.some(endsSoon) &&
      [...new Health(baseline, log, seconds).everUnhealthy()].some(endsSoon)
    );
  }

  private phases(recoveredIn: Second | undefined): Phases<readonly Second[]> {
    const { episode, untilMs, seconds, watched } = this;
    const touched = seconds.filter(({ startMs }) => startMs < episode.endMs);
    const within = touched.filter(
      ({ startMs, endMs }) => startMs >= episode.startMs && endMs <= episode.endMs + EDGE_MS,
    );
    const after = recoveredIn
      ? watched.slice(watched.indexOf(recoveredIn))
      : watched.slice(Math.floor(watched.length / 2));
    return {
      before: this.baseline.seconds,
      during: within.length > 0 ? within : touched,
      after: after.filter(({ endMs }) => endMs <= untilMs + EDGE_MS),
    };
  }

  private isBystander({ stream, name }: RequestName): boolean {
    const { dependencies: struck } = this.episode;
    const needs = ({ name: dependency, usedBy }: FaultFacts["dependencies"][number]): boolean =>
      struck?.includes(dependency) === true &&
      (usedBy?.some((each) => each === stream || each === name) ?? true);
    return (
      struck !== undefined && isRequest({ stream, name }) && !this.facts.dependencies.some(needs)
    );
  }
}

/** The outcome of each fault that had begun. */
export function measureFaults(log: SecondLog, facts: FaultFacts): FaultOutcome[] {
  const baseline = baselineOf(log, facts);
  const loadEndMs = loadEndMsOf(log);
  const episodes = episodesOf(facts.disturbances);
  return episodes.map((episode, index) => {
    const next = episodes[index + 1];
    const untilMs = Math.min(next?.startMs ?? loadEndMs, facts.endsAtMs ?? loadEndMs, loadEndMs);
    const measure = new EpisodeMeasure(episode, untilMs, log, baseline, facts);
    return measure.outcome(facts.ending === "crashed" && !next);
  });
}

/** What thresholds read. `recovery` is that from the last fault or burst. */
export function summariseFaults(
  faults: FaultOutcome[],
): Pick<Round, "faults" | "recovery" | "amplification"> {
  const last = faults.at(-1);
  const amplifications = faults
    .filter(({ state }) => state !== "unjudged")
    .flatMap(({ dependencies }) => dependencies.flatMap((each) => each.amplification ?? []));
  return {
    faults,
    recovery:
      !last || last.state === "unjudged"
        ? null
        : { afterMs: last.recoveryMs, recovered: last.state === "recovered" },
    ...(amplifications.length > 0 && { amplification: peak(amplifications, (each) => each) }),
  };
}
