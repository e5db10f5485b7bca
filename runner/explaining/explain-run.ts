import { isSlowdown } from "../../results/explain/explain-regression.js";
import type { Result } from "../../results/schema/result.js";
import type { Checkpoints } from "../checkpoints.js";
import type { VariantLog } from "../round/variant-log.js";
import { judgeSoFar, type RunState } from "../run-state.js";
import { runUnjudged, type UnjudgedContext } from "./unjudged-rounds.js";

/** All of them if profiles were asked for. Otherwise a launched baseline, and those that are slower than it. */
function variantsToProfile(state: RunState, os: string): VariantLog[] {
  const { scenario, ending, logs } = state;
  if (ending.code !== "complete" && ending.code !== "stopped-early") return [];
  if (scenario.profile !== "on-regression") return scenario.profile === "always" ? logs : [];
  const names = judgeSoFar(state, os)
    .comparisons.filter(isSlowdown)
    .flatMap(({ baseline, candidate }) => [baseline, candidate]);
  const chosen = logs.filter(
    ({ variant }) => names.includes(variant.name) && variant.server.kind !== "url",
  );
  return chosen.length > 1 && chosen[0] === logs[0] ? chosen : [];
}

/** Call it once the judged rounds are over. */
export async function explainRun(
  state: RunState,
  context: UnjudgedContext & { machine: Result["machine"]; checkpoints?: Checkpoints },
): Promise<void> {
  const logs = variantsToProfile(state, context.machine.os);
  if (logs.length === 0) return;
  // The verdict stands, even if the run is killed now.
  await context.checkpoints?.now();
  const { runExplainingRounds } = await import("./explaining-rounds.js");
  await runUnjudged(state, context, (shared) => runExplainingRounds(state, logs, shared));
}
