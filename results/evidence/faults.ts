// A service that does not come back from a fault fails, even without a threshold on recovery.
import { formatCount, formatNumber } from "../../common/quantities.js";
import { describeFault, listNames, nameFault } from "../faults/fault-words.js";
import type { FaultOutcome, Measurements, Round, Variant } from "../schema/result.js";
import type { Incident, Period } from "./stream-case.js";

/** The worst first. */
const STATES: FaultOutcome["state"][] = [
  "crashed",
  "stuck",
  "metastable",
  "draining",
  "unjudged",
  "recovered",
];
const ABANDONED_FRACTION = 0.05;

export interface WorstOutcome {
  fault: FaultOutcome;
  /** The rounds that ended in that state, out of those that had the fault. */
  rounds: number;
  ofRounds: number;
}

/** For each fault, the round in which it went worst. */
export function worstOutcomes({ rounds }: Pick<Variant, "rounds">): WorstOutcome[] {
  const all = rounds.flatMap(({ faults = [] }) => faults);
  const keyOf = ({ label, startMs }: FaultOutcome): string => `${startMs} ${label}`;
  return [...new Set(all.map(keyOf))].map((key) => {
    const same = all.filter((each) => keyOf(each) === key);
    const fault = same.toSorted(
      (a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state) || b.recoveryMs - a.recoveryMs,
    )[0] as FaultOutcome;
    const inState = same.filter(({ state }) => state === fault.state);
    return { fault, rounds: inState.length, ofRounds: same.length };
  });
}

/** Whether a round ended without a recovery from some fault. */
export const stayedDown = (rounds: readonly (Measurements & Pick<Round, "faults">)[]): boolean =>
  rounds.some(({ faults }) => faults?.some(({ state }) => !/recovered|unjudged/.test(state)));

export function describeWorst({ fault, rounds, ofRounds }: WorstOutcome): string {
  const howOften = rounds < ofRounds ? ` That was so in ${rounds} of ${ofRounds} rounds.` : "";
  return describeFault(fault) + howOften;
}

/** From a fault's start until the recovery, errors and waits are expected. A fault that was not judged excuses nothing. */
export function periodsOfFaults(faults: readonly FaultOutcome[]): Period[] {
  return faults.flatMap(({ state, startMs, endMs, recoveryMs }, index) => {
    if (state === "unjudged") return [];
    const nextMs = faults[index + 1]?.startMs ?? Number.POSITIVE_INFINITY;
    return { startMs, endMs: state === "recovered" ? endMs + recoveryMs : nextMs };
  });
}

function warningsOf(fault: FaultOutcome): string[] {
  const bystanders = fault.requests.filter(({ isBystander, suffered }) => isBystander && suffered);
  const abandoned = fault.dependencies.filter(
    ({ before, after }) =>
      fault.state === "recovered" &&
      before &&
      after &&
      after.receivedBytesPerSecond < ABANDONED_FRACTION * before.receivedBytesPerSecond,
  );
  const idle = fault.dependencies.filter(
    ({ name, before, during }) =>
      fault.label.endsWith(` of ${name}`) &&
      before?.sentBytesPerSecond === 0 &&
      during?.sentBytesPerSecond === 0 &&
      before.receivedBytesPerSecond === 0,
  );
  const { state, before, after } = fault;
  const hasNewErrors = state === "recovered" && before?.failed === 0 && (after?.failed ?? 0) > 2;
  return [
    ...(after && hasNewErrors
      ? [
          `${formatNumber(after.failed)} of ${formatCount(after.requests, "request")} failed after the recovery from ${nameFault(fault)}, and none before it. That may be chance: run for longer on both sides of it to find out.`,
        ]
      : []),
    ...(bystanders.length > 0
      ? [
          `Requests that do not need the dependency suffered from ${nameFault(fault)} too: ${listNames(bystanders)}. Look for a pool, a queue or threads that they share with those that do.`,
        ]
      : []),
    ...abandoned.map(
      ({ name }) =>
        `Requests succeed again after ${nameFault(fault)}, but the service has all but stopped using ${name}. It may be serving a fallback, and never have reconnected.`,
    ),
    ...idle.map(
      ({ name }) =>
        `The service sent nothing to ${name} before or during ${nameFault(fault)}, so that fault tested little. Send requests that use it.`,
    ),
  ];
}

/** `expectsNoRecovery` is for a scenario that sets out to show a failure, as with `recovery >= 10s`. That is about the last fault. */
export function faultIncidents(variant: Variant, expectsNoRecovery: boolean): Incident[] {
  return worstOutcomes(variant).flatMap((worst, index, all): Incident[] => {
    const { state } = worst.fault;
    const isFine =
      state === "recovered" ||
      (expectsNoRecovery && index === all.length - 1 && state !== "unjudged");
    return [
      ...(isFine ? [] : [{ sentence: describeWorst(worst), isWarning: state === "unjudged" }]),
      ...warningsOf(worst.fault).map((sentence) => ({ sentence, isWarning: true })),
    ];
  });
}

/** What keeps a run from passing: a fault that was not judged. One that lasts to the end is a condition for the thresholds, if there are any. */
export function describeUnjudged(
  variants: readonly Variant[],
  hasThresholds: boolean,
): string | undefined {
  const unjudged = variants
    .flatMap(({ rounds }) => rounds.flatMap(({ faults = [] }) => faults))
    .find(({ state, recoveryMs }) => state === "unjudged" && !(hasThresholds && recoveryMs === 0));
  return unjudged && describeFault(unjudged);
}

/** For the finding of a run that passed. */
export function describeRecoveries(
  variants: readonly Variant[],
  namesEach = variants.length > 1,
): string[] {
  return variants.flatMap((variant) =>
    worstOutcomes(variant)
      .filter(({ fault }) => fault.state !== "unjudged")
      .slice(-3)
      .map((worst) => `${namesEach ? `${variant.name}: ` : ""}${describeWorst(worst)}`),
  );
}
