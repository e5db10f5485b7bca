import { statusName } from "../../common/statuses.js";
import { type TemplateValue, textOf } from "../../common/template-value.js";
import { boundedMatch } from "../checks/bounded-match.js";
import { failedCheck } from "../checks/evaluate.js";
import { Message } from "../checks/message.js";
import type { CapturePlan, RequestPlan } from "../plan.js";
import type { ResponseHeaders } from "../transport.js";
import type { ArrivalValues } from "./arrival-values.js";
import type { Fault } from "./call.js";
import { captureFromJson, valueAt } from "./json-body.js";

/** A whole response, from HTTP or from a gRPC call that returns one. */
export interface Inspected {
  message: Message;
  status: number;
  hostname: string;
}

export const capturesOf = ({ call }: RequestPlan): CapturePlan[] =>
  ("captures" in call && call.captures) || [];

const isOfBody = ({ header, cookie, status }: CapturePlan): boolean =>
  !(header || cookie || status);

const subjectsOf = ({ checks, until }: RequestPlan): string[] =>
  [...(checks?.every ?? []), ...(until?.conditions ?? [])].map(({ subject }) => subject.of);

export function readsBody(plan: RequestPlan): boolean {
  return subjectsOf(plan).some((of) => of !== "header") || capturesOf(plan).some(isOfBody);
}

export function inspectsResponse(plan: RequestPlan): boolean {
  return plan.checks !== undefined || plan.until !== undefined || capturesOf(plan).length > 0;
}

/** Only the implicit GraphQL check wants its body, and an error response is never too large to read. */
export function mayBeTooLarge(plan: RequestPlan): boolean {
  return capturesOf(plan).length === 0 && `${subjectsOf(plan)}` === "graphql-errors";
}

/** For a request whose checks and captures read no body: whether its headers already fail it. */
export function failsByHeaders(
  plan: RequestPlan,
  headers: ResponseHeaders,
  values: ArrivalValues,
): boolean {
  const isMissing = ({ header, optional }: CapturePlan): boolean =>
    header !== undefined && !optional && !headers.has(header);
  if (capturesOf(plan).some(isMissing)) return true;
  return Boolean(plan.checks && failedCheck(plan.checks.every, new Message("", headers), values));
}

const fromJson = ({ text, json }: Message, path: string[]): TemplateValue | undefined =>
  captureFromJson(text, path, valueAt(json, path) ?? null);

function sourceOf(
  plan: CapturePlan,
  { message, status, hostname }: Inspected,
  values: ArrivalValues,
): TemplateValue | undefined {
  const { json, header, cookie } = plan;
  if (header) return message.header(header);
  if (cookie) return values.jar?.valueOf(cookie, hostname);
  if (plan.status) return statusName(status);
  if (!json) return message.text;
  // An empty string is how gRPC says that a field was not set.
  return fromJson(message, json) ?? (fromJson(message.full, json) || undefined);
}

export function capture(
  plan: CapturePlan,
  response: Inspected,
  values: ArrivalValues,
): Fault | undefined {
  const { name, match, optional } = plan;
  const source = sourceOf(plan, response, values);
  const found = match && source !== undefined ? boundedMatch(match, textOf(source)) : [source];
  if (found === "too slow") return { fault: "slow-pattern", cause: `capture.${name}.match` };
  const value = found?.[found.length > 1 ? 1 : 0];
  if (value !== undefined) return void values.captured.set(name, value);
  if (optional) return void values.captured.delete(name);
  const { text } = response.message;
  return {
    fault: "check",
    cause: `capture.${name}: expected a value to capture`,
    received: () => (isOfBody(plan) ? `none, in ${text || "an empty body"}` : "none"),
  };
}

/** Runs a response's checks and captures, and returns the first fault, if any. */
export function inspect(
  plan: RequestPlan,
  response: Inspected,
  values: ArrivalValues,
): Fault | undefined {
  let fault = plan.checks && failedCheck(plan.checks.every, response.message, values);
  for (const each of capturesOf(plan)) fault ??= capture(each, response, values);
  return fault;
}
