import { failureKindOf } from "../../common/statuses.js";
import {
  EXAMPLES_PER_KIND,
  MOST_FAILURE_KINDS,
  type SampledFailure,
} from "../../results/schema/load-update.js";
import type { ErrorKind } from "../error-kind.js";
import type { LoadPlan } from "../plan.js";
import { describeFailure, type FailureContext } from "./describe-failure.js";
import type { FailedRequest } from "./failed-request.js";

/** In one update. A kind's first example has the larger allowance, since it may be its only one. */
const MOST_PER_SECOND = { first: 50, further: 10 };

/** A status, an error, or what a flow function threw. */
type Kind = number | ErrorKind | "exception";

/** Keeps the first few failures of each request and kind, for one stream on one thread in one round. */
export class FailureSampler {
  originMs = 0;
  private readonly counts = new Map<string, Map<Kind, number>>();
  private kinds = 0;
  private samples: SampledFailure[] = [];

  constructor(private readonly context: FailureContext) {}

  /** Two look-ups, which is all that a failure costs once its kind has its examples. */
  wants(request: string, failure: Kind): boolean {
    const count = this.counts.get(request)?.get(failure) ?? 0;
    const { length } = this.samples;
    if (count === 0) return length < MOST_PER_SECOND.first && this.kinds < MOST_FAILURE_KINDS;
    return count < EXAMPLES_PER_KIND && length < MOST_PER_SECOND.further;
  }

  /** Only for a failure that it wants. */
  add(request: string, failure: Kind, failed: FailedRequest, nowMs: number): void {
    const counts = this.counts.get(request) ?? new Map<Kind, number>();
    if (!counts.has(failure)) this.kinds += 1;
    this.counts.set(request, counts.set(failure, (counts.get(failure) ?? 0) + 1));
    this.samples.push({
      request,
      failure: failureKindOf(failure),
      atMs: Math.max(0, Math.round(nowMs - this.originMs)),
      ...describeFailure(failed, this.context),
    });
  }

  /** What was sampled since the last call, which comes once a second. */
  take(): SampledFailure[] {
    const { samples } = this;
    this.samples = [];
    return samples;
  }
}

export function failureSamplerFor(
  stream: FailureContext["stream"],
  { endpoint, failingAnswers }: Pick<LoadPlan, "endpoint" | "failingAnswers">,
): FailureSampler | undefined {
  return failingAnswers && new FailureSampler({ stream, endpoint, ...failingAnswers });
}
