import { trace } from "@opentelemetry/api";
import { Counter, type Registry } from "prom-client";
import { PATTERN_METRICS } from "../../collectors/metric-names.js";
import type { CallOrigin, OriginAnswer } from "../server/origin-client.js";

const tracer = trace.getTracer("proofload");

/**
 * Identical calls in flight share one origin call. It is no cache: the answer, or the error, is
 * forgotten the moment that it arrives. The shared call belongs to no single waiter, so one that
 * leaves cancels nothing.
 */
export function withCoalescing(callOrigin: CallOrigin, registry: Registry): CallOrigin {
  const inFlight = new Map<string, Promise<OriginAnswer>>();
  const calls = new Counter({
    name: PATTERN_METRICS.coalescingCalls,
    help: "Calls that went to the origin (leader) or shared another's answer (waiter).",
    labelNames: ["role"],
    registers: [registry],
  });

  return (call) => {
    // Credentials are in the key, or one user would be handed another's answer.
    const key = JSON.stringify([
      call.path,
      call.credentials.authorization,
      call.credentials.cookie,
    ]);
    const shared = inFlight.get(key);
    calls.inc({ role: shared ? "waiter" : "leader" });
    if (shared) {
      const wait = tracer.startSpan("wait for shared call");
      return shared.finally(() => wait.end());
    }
    const answer = callOrigin(call).finally(() => inFlight.delete(key));
    inFlight.set(key, answer);
    return answer;
  };
}
