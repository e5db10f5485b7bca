import { PATTERN_METRICS } from "../../../collectors/metric-names.js";
import { counter } from "../../server/metrics/instruments.js";
import { type CallOrigin, isServerError } from "../../server/origin/origin-call.js";
import type { PatternContext } from "../stages.js";
import { RetryBudget } from "./retry-budget.js";

interface RetryOptions {
  times: number;
  budgetPercent?: number | undefined;
}

/**
 * Repeats a failed call at once, which is safe because the origin only reads. Without a budget, an
 * origin that fails because it is overloaded gets several times the load.
 */
export default function withRetries(
  callOrigin: CallOrigin,
  { times, budgetPercent }: RetryOptions,
  { registry }: PatternContext,
): CallOrigin {
  const budget = budgetPercent === undefined ? undefined : new RetryBudget(budgetPercent);
  const retries = counter(registry, PATTERN_METRICS.upstreamRetries, {
    help: "Retries of origin calls that were sent, or that the budget refused.",
    labels: { decision: ["sent", "refused"] },
  });

  return async (call) => {
    budget?.earn();
    for (let retried = 0; ; retried++) {
      const attempt = callOrigin(call);
      const hasFailed = await attempt.then(isServerError, () => true);
      if (!hasFailed || retried === times || call.signal?.aborted) return attempt;
      const isAllowed = budget?.trySpend() ?? true;
      retries.inc({ decision: isAllowed ? "sent" : "refused" });
      if (!isAllowed) return attempt;
    }
  };
}
