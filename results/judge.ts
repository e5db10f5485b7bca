import {
  describeFailures,
  describeVariants,
  type FindingTemplate,
  fillFinding,
} from "./finding.js";
import type { Result, Variant } from "./result.js";
import { judgeThreshold, type Threshold } from "./threshold.js";
import { caveats, generatorProblems, silenceProblem } from "./validity.js";

/** What a scenario says should be true. */
export interface Claims {
  thresholds: Threshold[];
  finding: FindingTemplate | undefined;
}

export type Judgement = Pick<
  Result,
  "verdict" | "finding" | "problems" | "warnings" | "thresholds"
>;

/** `cutShort` says why the experiment did not run to its end, if it did not. */
export function judge(variants: readonly Variant[], claims: Claims, cutShort?: string): Judgement {
  const perVariant = (notesOf: (variant: Variant) => string[]): string[] =>
    variants.flatMap((variant) =>
      notesOf(variant).map((note) => (variants.length > 1 ? `${variant.name}: ${note}` : note)),
    );
  const warnings = perVariant(caveats);
  if (cutShort !== undefined) {
    const finding = `No verdict. ${cutShort.split("\n")[0]}`;
    return { verdict: "invalid", finding, problems: [cutShort], warnings, thresholds: [] };
  }

  const thresholds = claims.thresholds.flatMap((threshold) => judgeThreshold(threshold, variants));
  const failed = thresholds.some((outcome) => !outcome.passed);
  const problems = perVariant((variant) => {
    // A server that is slower than the timeout was measured, and a threshold can fail on that.
    const tooSlow = failed && variant.errors.timeout === variant.requests.failed;
    const silence = tooSlow ? undefined : silenceProblem(variant);
    return [...generatorProblems(variant), ...(silence ? [silence] : [])];
  });
  const notes = { problems, warnings, thresholds };
  if (problems.length > 0) {
    return { verdict: "invalid", finding: `No verdict. ${problems[0]}`, ...notes };
  }
  if (failed) return { verdict: "fail", finding: describeFailures(thresholds), ...notes };
  const finding = claims.finding
    ? fillFinding(claims.finding, variants)
    : describeVariants(variants);
  return { verdict: "pass", finding, ...notes };
}
