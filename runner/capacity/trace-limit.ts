// Traces of the two rates on either side of the limit, to show which span grew.
import { hasFewTraces, type TracedSteps } from "../../results/explain/bottleneck-spans.js";
import type { Variant } from "../../results/schema/result.js";
import { runTracedRound } from "../explaining/traced-round.js";
import { toVariant, type VariantLog } from "../round/variant-log.js";
import type { RunContext } from "../run-scenario.js";
import type { RunState } from "../run-state.js";
import { LoadThreads } from "../threads/load-threads.js";

function withBestTraces({ scenario, logs }: RunState): Variant {
  const log = logs[0] as VariantLog;
  const traces = log.denseTraces?.hasServerSpans ? log.denseTraces : log.traces;
  return toVariant(scenario, { ...log, traces });
}

export const tracedStepsOf = (held: RunState, failed: RunState): TracedSteps => ({
  heldPerSecond: held.scenario.traffic[0]?.rate ?? 0,
  held: withBestTraces(held),
  failed: withBestTraces(failed),
});

/** A short step at the default sample has only a few traces, so both rates may run once more, unjudged. */
export async function traceLimit(
  held: RunState,
  failed: RunState,
  context: RunContext,
): Promise<void> {
  const { telemetry, workers, onProgress = (): void => undefined } = context;
  const signal = AbortSignal.any([context.signal ?? [], workers?.failure ?? []].flat());
  const stores = [held, failed].flatMap(({ logs }) => logs.map(({ traces }) => traces));
  const sendsSpansHere = stores.some(({ hasServerSpans }) => hasServerSpans);
  if (!sendsSpansHere) return telemetry.fetchTraces(stores, signal);
  if (!hasFewTraces(tracedStepsOf(held, failed))) return;
  const threads = new LoadThreads(held.scenario.threads);
  const shared = { sender: workers ?? threads, telemetry, signal, onProgress, round: 1 };
  try {
    for (const { scenario, logs, seed } of [held, failed]) {
      if (signal.aborted) return;
      await runTracedRound({ ...shared, scenario, logs, seed, onFigures: () => undefined });
    }
  } catch (error) {
    const [why] = (error as Error).message.split("\n");
    if (!signal.aborted)
      held.logs[0]?.warnings.add(
        `Tracing stopped early, which does not change the verdict. ${why}`,
      );
  } finally {
    await threads.close();
  }
}
