import type { Progress } from "../../results/schema/progress.js";
import type { RoundOptions } from "../round/run-round.js";
import type { RunState } from "../run-state.js";
import type { Telemetry } from "../stack/telemetry.js";
import { LoadThreads } from "../threads/load-threads.js";
import type { Workers } from "../workers/coordinator/with-workers.js";

export interface UnjudgedContext {
  telemetry: Telemetry;
  workers: Workers | undefined;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

export type SharedOptions = Omit<RoundOptions, "scenario" | "logs" | "round" | "seed">;

/** For rounds that follow the verdict. An interrupt only ends them, and whatever goes wrong in them is only a warning. */
export async function runUnjudged(
  { scenario, logs }: RunState,
  context: UnjudgedContext,
  run: (shared: SharedOptions) => Promise<void>,
): Promise<void> {
  const { telemetry, workers, onProgress = (): void => undefined } = context;
  const signal = AbortSignal.any([context.signal ?? [], workers?.failure ?? []].flat());
  if (signal.aborted) return;
  const threads = new LoadThreads(scenario.threads);
  const onFigures = (): void => undefined;
  try {
    await run({ sender: workers ?? threads, telemetry, signal, onProgress, onFigures });
  } catch (error) {
    if (context.signal?.aborted) return;
    const [why = ""] = (error as Error).message.split(/ ?\n/);
    logs[0]?.warnings.add(
      `The rounds that explain the result stopped early, which does not change the verdict. ${scenario.scrub(why)}`,
    );
  } finally {
    await threads.close();
  }
}
