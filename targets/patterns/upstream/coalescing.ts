import { context, type Span, trace } from "@opentelemetry/api";
import { PATTERN_METRICS } from "../../../collectors/metric-names.js";
import { counter } from "../../server/metrics/instruments.js";
import { type CallOrigin, keyOfCall, type OriginAnswer } from "../../server/origin/origin-call.js";
import type { PatternContext } from "../stages.js";

const tracer = trace.getTracer("proofload");
const SHARED_CALL = "shared call";

interface SharedCall {
  answer: Promise<OriginAnswer>;
  span: Span;
  startedMs: number;
}

/** The wait is a span, with a link to the call that it shared. */
function waitFor(shared: SharedCall): Promise<OriginAnswer> {
  // The leader may not be traced. Then the first traced waiter records the call, so that links lead somewhere.
  if (!shared.span.isRecording() && trace.getActiveSpan()?.isRecording())
    shared.span = tracer.startSpan(SHARED_CALL, { startTime: shared.startedMs });
  const links = [{ context: shared.span.spanContext() }];
  const wait = tracer.startSpan("wait for shared call", { links });
  return shared.answer.finally(() => wait.end());
}

/**
 * Identical calls in flight share one origin call. It is no cache: the answer, or the error, is
 * forgotten the moment that it arrives. The shared call belongs to no single waiter, so one that
 * leaves cancels nothing.
 */
export default function withCoalescing(
  callOrigin: CallOrigin,
  _on: boolean,
  { registry }: PatternContext,
): CallOrigin {
  const inFlight = new Map<string, SharedCall>();
  const calls = counter(registry, PATTERN_METRICS.coalescingCalls, {
    help: "Calls that went to the origin (leader) or shared another's answer (waiter).",
    labels: { role: [] },
  });

  return (call) => {
    const key = keyOfCall(call);
    const shared = inFlight.get(key);
    calls.inc({ role: shared ? "waiter" : "leader" });
    if (shared) return waitFor(shared);
    const span = tracer.startSpan(SHARED_CALL);
    const answer = context
      .with(trace.setSpan(context.active(), span), callOrigin, undefined, {
        ...call,
        signal: undefined,
      })
      .finally(() => inFlight.delete(key));
    const led: SharedCall = { answer, span, startedMs: performance.now() };
    inFlight.set(key, led);
    return answer.finally(() => led.span.end());
  };
}
