import type { ResponseHeaders } from "../transport.js";
import type { CallListener, KeptAnswer } from "./call.js";
import { ResponseBody } from "./response-body.js";

export type FailingAnswer = KeptAnswer<ResponseBody>;

/** A place for a response's head and the start of its body, if its status makes it an example of a failure. */
export function keepIfFailing(
  listener: Pick<CallListener, "wantsAnswer">,
  status: number,
  headers: ResponseHeaders,
): FailingAnswer | undefined {
  if (!listener.wantsAnswer(status)) return undefined;
  return { status, headers, body: ResponseBody.forStart(headers) };
}
