import type { Content, KeptAnswer } from "../../load/calls/call.js";
import { ResponseBody } from "../../load/calls/response-body.js";
import { type FailedRequest, failedRequestOf } from "../../load/failures/failed-request.js";
import type { Attempt } from "../../load/flows/attempt.js";

function keptAnswerOf(status: number, { headers, body }: Content): KeptAnswer {
  if (body instanceof ResponseBody) return { status, headers, body };
  const text = body.text();
  return { status, headers, body: typeof text === "string" ? text : undefined };
}

/** A function that fails by itself was most likely looking at the answer that it received last. */
export function withLatestAnswer(
  attempt: Attempt,
  content: Content | undefined,
  cause: string,
): FailedRequest {
  const { status = 0, request } = attempt;
  const exchange = attempt.latestExchange();
  return {
    ...failedRequestOf(attempt, status, undefined),
    exchange: content ? { ...exchange, answer: keptAnswerOf(status, content) } : exchange,
    cause: `${cause}, after this answer to ${request.plan.name}`,
    received: undefined,
  };
}
