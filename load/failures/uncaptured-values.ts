// A failure stops a request's captures, though its answer may hold what they were to take, such as a live token.
import type { HiddenValue } from "../../common/secrets/hide-values.js";
import { ArrivalValues } from "../calls/arrival-values.js";
import type { KeptAnswer } from "../calls/call.js";
import { capture, capturesOf } from "../calls/inspection.js";
import { Message } from "../checks/message.js";
import type { CapturePlan, RequestPlan } from "../plan.js";
import { bodyStartOf } from "./body-start.js";
import { ownValuesOf, placeholderFor } from "./own-values.js";

/** The string may lack its end. */
const STRING_FIELD = /"([^"\\]{1,100})"\s*:\s*"((?:[^"\\…]|\\.)*)/g;

function bodyTextOf({ body = "", headers }: KeptAnswer): string {
  if (typeof body === "string") return body;
  const whole = body.text?.();
  return typeof whole === "string" ? whole : bodyStartOf(body, headers, true);
}

/** No path leads through JSON that broke off, so any field with the path's last name is taken. */
function inBrokenJson({ name, json }: CapturePlan, message: Message): HiddenValue[] {
  if (!json || message.json !== undefined) return [];
  return [...message.text.matchAll(STRING_FIELD)]
    .filter(([, field]) => field === json.at(-1))
    .map(([, , value = ""]) => [value, placeholderFor(name)]);
}

/** What the request's captures find in a failing answer. The virtual user's own captures are left as they are. */
export function uncapturedValuesOf(
  plan: RequestPlan,
  answer: KeptAnswer | undefined,
): HiddenValue[] {
  // A status is no secret, and the user's jar has its cookies already.
  const captures = capturesOf(plan).filter(({ status, cookie }) => !status && !cookie);
  if (!answer || captures.length === 0) return [];
  const message = new Message(bodyTextOf(answer), answer.headers);
  const found = new ArrivalValues();
  for (const each of captures)
    capture(each, { message, status: answer.status, hostname: "" }, found);
  return [...ownValuesOf(found, []), ...captures.flatMap((each) => inBrokenJson(each, message))];
}
