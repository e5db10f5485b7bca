import {
  CircuitState,
  ConsecutiveBreaker,
  circuitBreaker,
  handleWhen,
  isBrokenCircuitError,
} from "cockatiel";
import { PATTERN_METRICS } from "../../../collectors/metric-names.js";
import { counter, gauge } from "../../server/metrics/instruments.js";
import {
  type CallOrigin,
  isServerError,
  type OriginAnswer,
} from "../../server/origin/origin-call.js";
import type { PatternContext } from "../stages.js";

/** Says nothing about the origin. If it counted, a few impatient clients could shut out all others. */
class CancelledCall extends Error {}

/**
 * After so many failures in a row, refuses calls at once for a while. Then it lets one trial call
 * through, and closes if that succeeds. A hung origin fails no call without upstreamTimeouts.
 */
export default function withCircuitBreaker(
  callOrigin: CallOrigin,
  { failures, openMs }: { failures: number; openMs: number },
  { registry }: PatternContext,
): CallOrigin {
  const failure = handleWhen((error) => !(error instanceof CancelledCall)).orWhenResult((answer) =>
    isServerError(answer as OriginAnswer),
  );
  const breaker = circuitBreaker(failure, {
    breaker: new ConsecutiveBreaker(failures),
    halfOpenAfter: openMs,
  });
  const refused = counter(registry, PATTERN_METRICS.breakerRefused, {
    help: "Calls refused because the circuit breaker was open.",
  });
  gauge(registry, PATTERN_METRICS.breakerOpen, {
    help: "1 while the circuit breaker is open or waits for a trial call.",
    read: () => Number(breaker.state !== CircuitState.Closed),
  });
  const refuse = (): OriginAnswer => {
    refused.inc();
    return {
      status: 503,
      headers: { "retry-after": String(Math.ceil(openMs / 1000)) },
      json: JSON.stringify({ error: "The origin is failing. Try again shortly." }),
    };
  };

  return async (call) => {
    // cockatiel would make these wait for the trial, which may hang.
    if (breaker.state === CircuitState.HalfOpen) return refuse();
    // A cancelled trial must count as failed, or cockatiel would close the breaker.
    const isTrial = breaker.state === CircuitState.Open;
    const attempt = (): Promise<OriginAnswer> =>
      callOrigin(call).catch((cause) => {
        throw call.signal?.aborted && !isTrial ? new CancelledCall("Cancelled.", { cause }) : cause;
      });
    return breaker.execute(attempt).catch((error) => {
      if (isBrokenCircuitError(error)) return refuse();
      throw error;
    });
  };
}
