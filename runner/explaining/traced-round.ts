// Traces nearly every request for a moment. The judged rounds often trace too few to tell one request's spans.
import { sleepUntil } from "../../load/clock.js";
import { type RoundOptions, type SendLoads, withServers } from "../round/run-round.js";
import { COMMAND_EXPORT_DELAY_MS } from "../stack/otel-variables.js";
import { planSteadyLoad, scratchLog } from "./diagnostic-load.js";

const TRACED_MS = 2000;
const EXPORT_MS = COMMAND_EXPORT_DELAY_MS + 250;

/** On servers that are warm. */
export const TRACING_MS = TRACED_MS + EXPORT_MS;

/** For servers that were launched with scratch logs in place of the options' own. */
export const sendTraced =
  (options: RoundOptions, warmupMs: number): SendLoads =>
  async (loads, signal) => {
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
    await sleepUntil(performance.now() + EXPORT_MS, signal);
    if (signal.aborted) return;
    for (const [index, log] of options.logs.entries())
      log.denseTraces = loads[index]?.part.log.traces;
  };

export function runTracedRound(options: RoundOptions): Promise<void> {
  const send = sendTraced(options, options.scenario.warmupMs);
  return withServers({ ...options, logs: options.logs.map(scratchLog) }, send, "tracing");
}
