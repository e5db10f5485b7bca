// What an experiment shows to be missing from the service. Pure.
import { formatCount, formatNumber } from "../../../common/quantities.js";
import { peak } from "../../../results/aggregate/counts.js";
import { NOTABLE_AMPLIFICATION } from "../../../results/faults/fault-words.js";
import { Histogram } from "../../../results/histogram/histogram.js";
import type { FaultOutcome, Variant } from "../../../results/schema/result.js";
import { describeProblem } from "../../../results/verdict/problems.js";
import { generatorProblems } from "../../../results/verdict/validity.js";
import {
  fail,
  joinOutcomes,
  type Outcome,
  pass,
  type RemedyId,
  undetermined,
  untested,
} from "../check-list.js";
import { describeReply, REPEAT_WHEN_QUIET, time } from "../words.js";
import { type FaultPlan, SPIKE } from "./fault-plans.js";
import type { PageUse } from "./page-use.js";

/** The usual pools have up to 100 connections, and seem to have more while they replace some. */
const MOST_NEW_CONNECTIONS = 150;
/** Of the fault's length. The first request meets a hang a moment after its start. */
const WAIT_FRACTIONS = { wholeHang: 0.9, longestInQueue: 0.75 };
/** Of the fault's length: the delay of a busy machine that a verdict on waits can bear. */
const DELAY_FRACTION = 0.25;
/** From the first two thirds of the fault to the last. */
const GROWING_FACTOR = 1.15;
/** Requests that take less than this longer than usual are served well enough. */
export const TOLERATED_WAIT_MS = 1000;
const STRAY_FAILURES = 2;
/** Where more fail, a circuit breaker may be open. */
const SOME_FRACTION = 0.75;

export interface Experiment {
  plan: FaultPlan;
  variant: Variant;
  fault: FaultOutcome;
  /** The last trial of the page, and how long after the fault it ended. */
  afterwards: PageUse & { afterMs: number };
}

const lacks = (remedy: RemedyId, evidence: string, toleranceMs?: number): Outcome => ({
  ...fail(evidence, toleranceMs),
  remedies: [remedy],
});

export function describePlan({ id, name, durationMs, latencyMs }: FaultPlan): string {
  const length = time(durationMs);
  if (id === "dependency-hang") return `${name} hung for ${length}.`;
  if (id === "dependency-reset") return `Connections to ${name} were reset for ${length}.`;
  return `${name} answered ${time(latencyMs)} late for ${length}, under a spike of ${SPIKE.requests} requests.`;
}

const longestWaitMs = ({ latencyMs }: Variant): number => latencyMs?.max ?? 0;

const latenessMsOf = ({ generator }: Variant): number => generator.latenessMs?.max ?? 0;
const describeLateness = (variant: Variant): string =>
  `But proofload sent requests up to ${time(latenessMsOf(variant))} late. ${REPEAT_WHEN_QUIET}`;

const trafficOf = ({ plan, fault }: Experiment): Partial<FaultOutcome["dependencies"][number]> =>
  fault.dependencies.find(({ name }) => name === plan.name) ?? {};

function judgeTimeout({ plan, variant }: Experiment): Outcome {
  const { ok, failed, unanswered } = variant.histograms;
  const waits = Histogram.from(ok, failed, unanswered);
  const limitMs = WAIT_FRACTIONS.wholeHang * plan.durationMs;
  const [sooner = 0] = waits.countsUpTo([limitMs]);
  const toleranceMs = DELAY_FRACTION * plan.durationMs;
  const longest = time(longestWaitMs(variant));
  if (sooner === waits.count)
    return pass(`No request waited it out: the longest took ${longest}.`, toleranceMs);
  return lacks(
    "dependency-hang",
    `${formatCount(waits.count - sooner, "request")} waited it out, for up to ${longest}. So a timeout is missing, on the call or on the wait for a connection, or is longer than ${time(limitMs)}.`,
    toleranceMs,
  );
}

function judgePool(experiment: Experiment): Outcome {
  const { plan, variant } = experiment;
  const { before, during } = trafficOf(experiment);
  const [usual = 0, most = 0] = [before?.peakOpenConnections, during?.peakOpenConnections];
  const open = formatNumber(most);
  if (most - usual > MOST_NEW_CONNECTIONS) {
    return lacks(
      "connection-pool",
      `Open connections to it rose from ${formatNumber(usual)} to ${open}. So a bound on the pool is missing, or is above that.`,
    );
  }
  const held = `The service had at most ${formatCount(most, "connection")} open to it.`;
  const opened = ((during?.connectionsPerSecond ?? 0) * plan.durationMs) / 1000;
  // Connections that are given up so soon are never all open at once.
  if (longestWaitMs(variant) < SPIKE.durationMs && opened > MOST_NEW_CONNECTIONS)
    return undetermined(`${held} But its short timeout hides whether the pool has a bound.`);
  if (most - usual < MOST_NEW_CONNECTIONS / 2) return pass(held);
  // A spike that is drawn out needs fewer connections.
  const toleranceMs = plan.latencyMs / 2;
  return latenessMsOf(variant) > toleranceMs
    ? untested(`${held} ${describeLateness(variant)}`)
    : pass(held, toleranceMs);
}

function judgeQueue({ plan, variant }: Experiment): Outcome {
  const { startMs, durationMs, latencyMs } = plan;
  const longestMs = longestWaitMs(variant);
  const { failed } = variant.requests;
  const refused =
    failed > 0 ? `${formatNumber(failed)} were refused or failed` : "none was refused";
  const waits = `Requests took up to ${time(longestMs)}, and ${refused}.`;
  const toleranceMs = DELAY_FRACTION * durationMs;
  if (longestMs > WAIT_FRACTIONS.longestInQueue * durationMs) {
    const evidence = `${waits} So a bound on the queue is missing: neither its length nor a deadline kept the wait short.`;
    return lacks("dependency-slow", evidence, toleranceMs);
  }
  const longestEndedBy = (fraction: number): number =>
    peak(variant.rounds[0]?.timeline ?? [], (second) =>
      second.startMs + second.durationMs <= startMs + Math.ceil(fraction * durationMs)
        ? (second.latencyMs?.max ?? 0)
        : 0,
    );
  const earlierMs = Math.max(longestEndedBy(2 / 3), 2 * latencyMs);
  return longestEndedBy(1) > GROWING_FACTOR * earlierMs
    ? undetermined(
        `${waits} The wait was still growing, so no bound on the queue was seen. Raise --patience.`,
      )
    : pass(waits, toleranceMs);
}

function judgeBroken({ plan, afterwards: { failure, afterMs } }: Experiment): Outcome {
  const later = `${time(afterMs)} later,`;
  if (failure && "status" in failure && failure.status === 429)
    return untested(`${later} a rate limit refused the page, so it was not seen to recover.`);
  const symptom = failure
    ? `the page still got ${describeReply(failure)}`
    : `the page was served, but still without ${plan.name}`;
  if (failure && "error" in failure && failure.error === "refused")
    return lacks("error-handler", `${later} ${symptom}. So the server has probably crashed.`);
  const cause =
    plan.id === "dependency-reset"
      ? "a reconnect is missing"
      : "a reconnect is missing, or its pool loses the connections that time out";
  return lacks("dependency-reset", `${later} ${symptom}. So ${cause}.`);
}

/** A backoff or a circuit breaker may take its time, as long as the service is back within the patience. */
function judgeRecovery(experiment: Experiment): Outcome {
  const { plan, fault, afterwards } = experiment;
  if (!afterwards.isUsed) return { ...judgeBroken(experiment), leavesServerBroken: true };
  const { state, before, after, lowerLoad } = fault;
  const { failed = 0, requests = 0 } = after ?? {};
  const [usualMs = 0, laterMs = 0] = [before?.latencyMs?.p50, after?.latencyMs?.p50];
  const isFailing = failed > STRAY_FAILURES;
  const isSlow = laterMs > TOLERATED_WAIT_MS + 2 * usualMs;
  if (state === "recovered" || !(isFailing || isSlow)) {
    const withinMs = state === "recovered" ? Math.max(fault.recoveryMs, 1000) : plan.watchMs;
    // A fallback serves the page as before, while the dependency is still out of use.
    const isInUse = trafficOf(experiment).after?.receivedBytesPerSecond;
    return pass(`The service recovered within ${time(isInUse ? withinMs : afterwards.afterMs)}.`);
  }
  const symptom = isFailing
    ? `${formatNumber(failed)} of ${formatCount(requests, "request")} still failed`
    : `requests still took ${time(laterMs)}, up from ${time(usualMs)}`;
  const late = `Up to ${time(plan.watchMs)} later, ${symptom}`;
  const amplification = trafficOf(experiment).amplification ?? 0;
  const isOverloaded = state === "metastable" || lowerLoad?.outcome === "still-busy";
  if (isOverloaded && amplification >= NOTABLE_AMPLIFICATION) {
    const evidence = `${late}. The service sent ${plan.name} ${amplification.toFixed(1)} times the usual traffic, so a limit on retries is missing.`;
    return lacks("retries", evidence, TOLERATED_WAIT_MS);
  }
  const isDraining = state === "draining" && isSlow && plan.id !== "dependency-reset";
  if (isDraining || isOverloaded || lowerLoad?.outcome === "backlog") {
    const evidence = `${late}. The service had a backlog to work off, so a bound on the queue is missing.`;
    return lacks("dependency-slow", evidence, TOLERATED_WAIT_MS);
  }
  // Less load is not tried where only a few requests fail.
  const staysSo = lowerLoad ? lowerLoad.outcome === "not-freed" : state === "stuck";
  const keepsFailingSome = staysSo && isFailing && failed < SOME_FRACTION * requests;
  if (keepsFailingSome || lowerLoad?.outcome === "fails-again") {
    const evidence = `${late}, and it did not get better with time. So its pool does not replace the connections that broke.`;
    return { ...lacks("dependency-reset", evidence, TOLERATED_WAIT_MS), leavesServerBroken: true };
  }
  return pass(
    `${late}, but the service recovered within ${time(afterwards.afterMs)}, as after a backoff or an open circuit breaker.`,
  );
}

/** A generator that is a little late changes nothing here, where waits are counted in seconds. */
function whyUnmeasured({ plan, variant, fault: { before } }: Experiment): string | undefined {
  if (latenessMsOf(variant) > DELAY_FRACTION * Math.max(plan.durationMs, plan.watchMs))
    return describeLateness(variant);
  const problem = generatorProblems(variant).find(({ code }) => code !== "late");
  if (problem?.code === "proxy-saturated")
    return `But its proxy was fully busy. ${REPEAT_WHEN_QUIET}`;
  if (problem) return describeProblem(problem, "Stop other work on this machine.");
  const { failed = 0, requests = 0, latencyMs } = before ?? {};
  if (failed > STRAY_FAILURES || !latencyMs)
    return `${formatNumber(failed)} of ${formatCount(requests, "request")} failed even before the fault. Audit a page that can take ${plan.stages[0]?.rate} a second.`;
  return latencyMs.p50 > TOLERATED_WAIT_MS
    ? `The page took ${time(latencyMs.p50)} even before the fault. Audit a quicker page.`
    : undefined;
}

const JUDGES: Record<FaultPlan["id"], ((experiment: Experiment) => Outcome)[]> = {
  "dependency-slow": [judgePool, judgeQueue],
  "dependency-hang": [judgeTimeout],
  "dependency-reset": [],
};

export function judgeFault(experiment: Experiment): Outcome {
  const { plan, afterwards } = experiment;
  const doubt = whyUnmeasured(experiment);
  const recovery = judgeRecovery(experiment);
  const lead = describePlan(plan);
  if (doubt === undefined)
    return joinOutcomes([pass(lead), ...JUDGES[plan.id].map((each) => each(experiment)), recovery]);
  // The page worked before, and no figure is needed to see that it no longer does.
  return afterwards.isUsed ? untested(`${lead} ${doubt}`) : joinOutcomes([pass(lead), recovery]);
}
