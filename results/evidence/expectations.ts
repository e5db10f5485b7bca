import type { ThresholdOutcome, Variant } from "../schema/result.js";
import type { Wait } from "../thresholds/metric.js";
import { figuresAt, type Reference } from "../thresholds/reference.js";
import type { JudgedThreshold } from "../thresholds/threshold.js";

/** With a limit on the median, the service may still not stand still for half of the time. */
const MOST_FRACTION_OVER_A_LIMIT = 0.1;
const MOST = 0.5;
const NEARLY_ALL = 0.9;
const COUNTS_OF_EVENTS = ["events", "event_rate", "delivered"];

/** One side of a threshold, as a bound on one figure of one variant. */
export interface Bound {
  reference: Reference;
  variant: string;
  kind: "upper" | "lower" | "exact";
  value: number;
  isRelative: boolean;
  /** As in `new.failed <= old.failed`, which holds with any errors or with none. */
  isNeutral: boolean;
  outcome: ThresholdOutcome;
}

export interface WaitLimit {
  limitMs: number;
  /** Of the requests, and so of the time, that may be slower. */
  fraction: number;
  outcome: ThresholdOutcome;
}

export function boundsOf({ threshold, variant, outcome }: JudgedThreshold): Bound[] {
  const { left, right, operator, amount } = threshold;
  const [own, other] = [left.variant ?? variant, right?.variant ?? variant];
  const isRelative = right !== undefined;
  const common = {
    outcome,
    isRelative,
    isNeutral: isRelative && own !== other && operator.length > 1,
  };
  const kindOf = (upper: string): Bound["kind"] =>
    operator === "==" ? "exact" : operator.startsWith(upper) ? "upper" : "lower";
  const value = amount * (right ? (outcome.against?.value ?? 0) : 1);
  const bounds = [{ ...common, reference: left, variant: own, kind: kindOf("<"), value }];
  if (!right) return bounds;
  const otherValue = (outcome.measured.value ?? 0) / amount;
  return [
    ...bounds,
    { ...common, reference: right, variant: other, kind: kindOf(">"), value: otherValue },
  ];
}

/** What a scenario's thresholds say that one stream of one variant may do. */
export class Expectations {
  private readonly bounds: Bound[];

  constructor(
    all: readonly Bound[],
    private readonly variant: Variant,
    stream: string,
  ) {
    this.bounds = all.filter(
      (bound) => bound.variant === variant.name && (bound.reference.stream ?? stream) === stream,
    );
  }

  /** Whether a threshold that held has judged this kind of failure already. */
  accepts(failure: string, request: string): boolean {
    const covers = ({ reference }: Bound): boolean => (reference.request ?? request) === request;
    return this.bounds.some((bound) => covers(bound) && this.fractionAdmitted(bound, failure) > 0);
  }

  /** Whether a threshold names this request for this failure, or admits it for most requests. */
  expects(failure: string, request: string): boolean {
    return this.bounds.some((bound) => {
      const scope = bound.reference.request;
      return (
        (scope ?? request) === request && this.fractionAdmitted(bound, failure) > (scope ? 0 : MOST)
      );
    });
  }

  /** Whether a threshold that held lets some whole flows or logins fail. */
  admits(metricName: "flow_error_rate" | "login_error_rate"): boolean {
    return this.bounds.some(
      ({ reference, outcome, kind, value, isNeutral }) =>
        reference.metricName === metricName &&
        outcome.passed &&
        !isNeutral &&
        (kind === "lower" || value > 0),
    );
  }

  get countsTimeouts(): boolean {
    return this.bounds.some(
      (bound) =>
        bound.reference.metricName === "timeouts" && this.fractionAdmitted(bound, "timeout") > 0,
    );
  }

  /** The fraction of the time for which requests may fail so. Undefined if no threshold admits any. */
  outageFraction(failure: string): number | undefined {
    // That there were enough successes says nothing of when they stopped.
    const isEnoughSuccesses = (bound: Bound): boolean =>
      includes(bound, "ok") && bound.kind === "lower" && !bound.isRelative;
    const fractions = this.bounds
      .filter((bound) => !isEnoughSuccesses(bound))
      .map((bound) => this.fractionAdmitted(bound, failure));
    return Math.max(0, ...fractions) || undefined;
  }

  /** Whether a threshold counts the responses of this very status. */
  namesStatus(status: string): boolean {
    return this.bounds.some(
      (bound) =>
        bound.reference.metricName.startsWith("status_") && includes(bound, `status ${status}`),
    );
  }

  /** A count of events that held shows that none were due in a silence, unless it is as loose as "events > 0". */
  get countsEvents(): boolean {
    return this.bounds.some(({ reference, outcome, kind, value, isRelative }) => {
      const isTight =
        isRelative || kind !== "lower" || value >= NEARLY_ALL * (outcome.measured.value ?? 0);
      return outcome.passed && isTight && COUNTS_OF_EVENTS.includes(reference.metricName);
    });
  }

  limitsOn(...waits: Wait[]): WaitLimit[] {
    return this.bounds.flatMap(({ reference: { metric }, kind, value, outcome }) => {
      if (kind !== "upper" || metric.of !== "requests" || metric.percentile === 0) return [];
      if (!metric.waitsFor || !waits.includes(metric.waitsFor)) return [];
      const fraction = Math.min(MOST_FRACTION_OVER_A_LIMIT, 1 - (metric.percentile ?? 0) / 100);
      return { limitMs: value, fraction, outcome };
    });
  }

  /** The limits on speed whose own figures are mostly those of errors. */
  get speedLimitsOnErrors(): ThresholdOutcome[] {
    return this.bounds.flatMap(({ reference, kind, outcome }) => {
      const { metric, metricName } = reference;
      const isOfAll = metric.of === "requests" && metric.latencyOfAllAt !== undefined;
      const isSpeed = kind === "upper" ? isOfAll : metricName === "throughput";
      const { ok = 0, failed = 0 } = figuresAt(reference, this.variant)?.requests ?? {};
      return isSpeed && failed > ok ? outcome : [];
    });
  }

  /** The fraction of requests that may fail so, with the threshold still holding. */
  private fractionAdmitted(bound: Bound, failure: string): number {
    const { reference, kind, value, outcome, isNeutral } = bound;
    if (!outcome.passed || isNeutral) return 0;
    const scheduled = figuresAt(reference, this.variant)?.requests.scheduled ?? 0;
    const fraction = reference.metric.unit === "share" ? value : value / Math.max(1, scheduled);
    if (includes(bound, failure)) return kind === "lower" ? 1 : fraction;
    // A response that fails its check still has its good status.
    const isOfStatus = reference.metricName !== "ok" && failure === "check";
    if (!includes(bound, "ok") || isOfStatus) return 0;
    // "status_204 == 0" rules out one status, where "ok == 0" says that all will fail.
    if (kind !== "lower" && value === 0 && reference.metricName !== "ok") return 0;
    // "ok >= 990" of 1,000 is a limit on errors, and "ok > 0" is none.
    if (kind === "lower" && fraction < NEARLY_ALL) return 0;
    return kind === "upper" ? 1 : 1 - fraction;
  }
}

function includes({ reference: { metric } }: Bound, outcome: string): boolean {
  return metric.of === "requests" && metric.includes?.(outcome) === true;
}
