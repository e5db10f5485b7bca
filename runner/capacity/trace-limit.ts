// Traces of the two rates on either side of the limit, to show which span grew.
import { hasFewTraces, type TracedSteps } from "../../results/explain/bottleneck-spans.js";
import type { Variant } from "../../results/schema/result.js";
import { runTracedRound } from "../explaining/traced-round.js";
import { runUnjudged, type UnjudgedContext } from "../explaining/unjudged-rounds.js";
import { toVariant, type VariantLog } from "../round/variant-log.js";
import type { RunState } from "../run-state.js";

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
  context: UnjudgedContext,
): Promise<void> {
  const stores = [held, failed].flatMap(({ logs }) => logs.map(({ traces }) => traces));
  const sendsSpansHere = stores.some(({ hasServerSpans }) => hasServerSpans);
  await runUnjudged(held, context, async (shared) => {
    if (!sendsSpansHere) return shared.telemetry.fetchTraces(stores, shared.signal);
    if (held.scenario.profile === "never" || !hasFewTraces(tracedStepsOf(held, failed))) return;
    for (const { scenario, logs, seed } of [held, failed])
      if (!shared.signal.aborted)
        await runTracedRound({ ...shared, scenario, logs, seed, round: 1 });
  });
}
