import type { CapacityStep, Variant } from "../../results/schema/result.js";

/** The figures are those of the rate that held, but what explains the limit is how the next one failed. */
export function withAnswersOfFailedStep(
  variants: Variant[],
  failure:
    | { step: Pick<CapacityStep, "ratePerSecond">; conclusions: { variants: Variant[] } }
    | undefined,
): Variant[] {
  if (!failure) return variants;
  const { ratePerSecond } = failure.step;
  return variants.map(({ failingAnswers: _answers, lastOutput: _output, ...variant }, index) => {
    const { failingAnswers, lastOutput } = failure.conclusions.variants[index] ?? {};
    return {
      ...variant,
      ...(failingAnswers && {
        failingAnswers: failingAnswers.map((kind) => ({ ...kind, ratePerSecond })),
      }),
      ...(lastOutput && { lastOutput }),
    };
  });
}
