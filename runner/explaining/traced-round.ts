import { sleepUntil } from "../../load/clock.js";
import { placeOf, type RoundOptions, withServers } from "../round/run-round.js";
import { COMMAND_EXPORT_DELAY_MS } from "../stack/otel-variables.js";
import { planSteadyLoad, scratchLog } from "./diagnostic-load.js";

const TRACED_MS = 2000;
const EXPORT_TRAVEL_MS = 250;

/** Traces nearly every request for a moment. The judged rounds trace too few to tell one request's spans. */
export async function runTracedRound(options: RoundOptions): Promise<void> {
  const { warmupMs } = options.scenario;
  const logs = options.logs.map(scratchLog);
  await withServers({ ...options, logs }, async (loads, signal) => {
    options.onProgress({ ...placeOf(options), phase: "tracing" });
    const tracedLoads = loads.map(({ part, plan, offsetMs }) => ({
      plan: {
        ...planSteadyLoad(plan, warmupMs + TRACED_MS),
        tracing: { ...plan.tracing, fraction: 1 },
      },
      offsetMs,
      listener: part.listener("diagnostic", ({ endMs, sampled }) => {
        if (endMs > warmupMs) for (const each of sampled) part.log.traces.addRequest(each, 0);
      }),
    }));
    await options.sender.run(tracedLoads, signal);
    await sleepUntil(performance.now() + COMMAND_EXPORT_DELAY_MS + EXPORT_TRAVEL_MS, signal);
  });
  if (options.signal.aborted) return;
  for (const [index, log] of options.logs.entries()) log.denseTraces = logs[index]?.traces;
}
