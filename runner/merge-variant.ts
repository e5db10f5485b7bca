import { mergeRounds } from "../results/merge.js";
import type { Measurements, Round, Variant } from "../results/result.js";
import { describeServer } from "./launch.js";
import type { LoadedScenario } from "./load-scenario.js";
import type { VariantLog } from "./variant-round.js";

export function mergeVariantRounds(
  { observations }: LoadedScenario,
  rounds: readonly Round[],
): Measurements {
  const isPeak = (name: string): boolean =>
    observations.some((each) => each.name === name && each.take === "peak");
  return mergeRounds(rounds, (name) => (isPeak(name) ? "max" : "sum"));
}

export function toVariant(
  scenario: LoadedScenario,
  { variant, rounds, traces }: VariantLog,
): Variant {
  return {
    name: variant.name,
    target: scenario.scrub(describeServer(variant)),
    ...mergeVariantRounds(scenario, rounds),
    rounds,
    traces: traces.traces(),
    droppedSpans: traces.droppedSpans,
  };
}
