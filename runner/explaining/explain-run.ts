import { isSlowdown } from "../../results/explain/explain-regression.js";
import type { Progress } from "../../results/schema/progress.js";
import type { Result } from "../../results/schema/result.js";
import type { Checkpoints } from "../checkpoints.js";
import type { VariantLog } from "../round/variant-log.js";
import { judgeSoFar, type RunState } from "../run-state.js";
import type { Telemetry } from "../stack/telemetry.js";
import { LoadThreads } from "../threads/load-threads.js";
import type { Workers } from "../workers/coordinator/with-workers.js";

interface ExplainingContext {
  machine: Result["machine"];
  telemetry: Telemetry;
  workers: Workers | undefined;
  checkpoints?: Checkpoints;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** All of them if profiles were asked for. Otherwise a launched baseline, and those that are slower than it. */
function variantsToProfile(state: RunState, os: string): VariantLog[] {
  const { scenario, ending, logs } = state;
  if (ending.code !== "complete" && ending.code !== "stopped-early") return [];
  if (scenario.profile !== "on-regression") return scenario.profile ? logs : [];
  const names = judgeSoFar(state, os)
    .comparisons.filter(isSlowdown)
    .flatMap(({ baseline, candidate }) => [baseline, candidate]);
  const chosen = logs.filter(
    ({ variant }) => names.includes(variant.name) && variant.server.kind !== "url",
  );
  return chosen.length > 1 && chosen[0] === logs[0] ? chosen : [];
}

/** Call it once the judged rounds are over. An interrupt now only ends the explaining. */
export async function explainRun(state: RunState, context: ExplainingContext): Promise<void> {
  const { machine, telemetry, workers, checkpoints, onProgress = (): void => undefined } = context;
  const signal = AbortSignal.any([context.signal ?? [], workers?.failure ?? []].flat());
  const logs = signal.aborted ? [] : variantsToProfile(state, machine.os);
  if (logs.length === 0) return;
  // The verdict stands, even if the run is killed now.
  await checkpoints?.now();
  const { runExplainingRounds } = await import("./explaining-rounds.js");
  const threads = new LoadThreads(state.scenario.threads);
  const shared = { sender: workers ?? threads, telemetry, signal, onProgress };
  await runExplainingRounds(state, logs, shared).finally(() => threads.close());
}
