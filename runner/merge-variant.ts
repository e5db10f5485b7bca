import { mergeRounds } from "../results/merge.js";
import type { Measurements, Round, Variant } from "../results/result.js";
import { describeServer } from "./launch.js";
import type { LoadedScenario } from "./load-scenario.js";
import type { VariantLog } from "./variant-round.js";

export function mergeVariantRounds(
  { observations, queries }: LoadedScenario,
  rounds: readonly Round[],
): Measurements {
  const isPeak = (name: string): boolean =>
    [...observations, ...queries].some((each) => each.name === name && each.take === "peak");
  return mergeRounds(rounds, (name) => (isPeak(name) ? "max" : "sum"));
}

export function toVariant(
  scenario: LoadedScenario,
  { variant, rounds, traces }: VariantLog,
): Variant {
  // A server may name a span after its URL or its statement.
  const scrubbed = <Item extends { name: string }>(items: Item[]): Item[] =>
    items.map((item) => ({ ...item, name: scenario.scrub(item.name) }));
  const timeSpent = traces.timeSpent();
  return {
    name: variant.name,
    target: scenario.scrub(describeServer(variant)),
    ...mergeVariantRounds(scenario, rounds),
    rounds,
    traces: traces.traces().map((trace) => ({ ...trace, spans: scrubbed(trace.spans) })),
    timeSpent: timeSpent && {
      ...timeSpent,
      typical: { ...timeSpent.typical, operations: scrubbed(timeSpent.typical.operations) },
      slowest: { ...timeSpent.slowest, operations: scrubbed(timeSpent.slowest.operations) },
    },
    droppedSpans: traces.droppedSpans,
  };
}
