import { describeWorst, worstOutcomes } from "../evidence/faults.js";
import type { RecoveryStep } from "../schema/result.js";
import { listFailures } from "../thresholds/finding.js";
import type { StepRun } from "./capacity-step.js";
import { describeProblem } from "./problems.js";
import { generatorProblems } from "./validity.js";

/** Whether the service came back from every fault at one rate. Undefined if the run does not tell. */
export function judgeRecoveryStep(
  { verdict, finding, thresholds, machine, variants: [variant] }: StepRun,
  ratePerSecond: number,
): RecoveryStep | undefined {
  if (!variant) return undefined;
  const outcomes = worstOutcomes(variant);
  const unwell = outcomes.find(({ fault }) => fault.state !== "recovered");
  const { state = "unjudged", recoveryMs = 0 } = (unwell ?? outcomes.at(-1))?.fault ?? {};
  const figures = {
    ratePerSecond,
    state,
    recoveryMs,
    amplification: variant.amplification ?? null,
  };
  const [ownProblem] = generatorProblems(variant, machine.os);
  if (ownProblem) return { ...figures, outcome: "generator", reason: describeProblem(ownProblem) };
  if (verdict === "invalid" || state === "unjudged") return undefined;
  // The thresholds that admit a service's usual errors belong to the plain steps, which have judged those.
  const hasUsualErrors = outcomes.some(({ fault }) => fault.before?.failed);
  const isFine = verdict === "pass" || (hasUsualErrors && thresholds.every(({ passed }) => passed));
  if (isFine && !unwell) return { ...figures, outcome: "held", reason: null };
  const broken = listFailures(thresholds);
  const otherwise = broken ? `Thresholds not met: ${broken}.` : finding;
  return { ...figures, outcome: "server", reason: unwell ? describeWorst(unwell) : otherwise };
}
