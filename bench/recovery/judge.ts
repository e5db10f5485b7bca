// Holds what proofload said against the truth.
import type { Fault } from "./result.js";
import type { Trial } from "./trial.js";

/** The window is counted in whole seconds, and a retry can fall on either side of its edge. */
const AMPLIFICATION_TOLERANCE = 0.15;

export const faultOf = ({ result }: Trial): Fault | undefined =>
  result.variants[0]?.rounds[0]?.faults?.[0];

/** A busy machine makes the generator late. The run is then rightly invalid, and its outcome still counts. */
export const wasLate = ({ result: { problems } }: Trial): boolean =>
  problems.length > 0 &&
  problems.every((each) => /^The generator (could not keep|stood still|read)/.test(each));

function bystanderMistake({ kind, result }: Trial): string | false {
  const isNamed = result.warnings.some((each) =>
    /do not need the dependency.*: about\./.test(each),
  );
  return (
    isNamed !== (kind.bystander === "suffers") &&
    `/about was ${isNamed ? "" : "not "}said to have suffered`
  );
}

/** Each order from the fault's start through the first good second was stored once, and the repeats come on top. */
function amplificationMistake({ kind, testimony }: Trial, fault: Fault): string | false {
  const seconds = (fault.endMs + fault.recoveryMs - fault.startMs) / 1000 + 1;
  const counted = 1 + testimony.repeatedCalls / (seconds * kind.ordersPerSecond);
  const said = fault.dependencies[0]?.amplification ?? 0;
  return (
    Math.abs(said / counted - 1) > AMPLIFICATION_TOLERANCE &&
    `the amplification was ${said.toFixed(2)}, and the database counted ${counted.toFixed(2)}`
  );
}

/** Empty if the trial went as its case says, and proofload said so. */
export function mistakesOf(trial: Trial): string[] {
  const { kind, result, testimony } = trial;
  const fault = faultOf(trial);
  const verdict = kind.truth === "recovered" ? "pass" : "fail";
  return [
    testimony.outcome !== kind.truth &&
      `the witness saw "${testimony.outcome}" in ${JSON.stringify(testimony.figures)}`,
    fault?.state !== kind.truth && `the outcome was "${fault?.state}"`,
    result.verdict !== verdict && !wasLate(trial) && `the verdict was "${result.verdict}"`,
    bystanderMistake(trial),
    fault !== undefined && kind.countsCalls === true && amplificationMistake(trial, fault),
  ].filter((each) => each !== false);
}
