import { formatQuantity } from "../../common/quantities.js";
import type { Reply } from "./audit-target.js";
import { type Outcome, undetermined } from "./check-list.js";
import type { Contention } from "./contention.js";
import type { Audit } from "./prepare-audit.js";

export const time = (durationMs: number): string => formatQuantity(durationMs, "duration");
export const size = (bytes: number): string => formatQuantity(bytes, "bytes");

export const NAME_A_PAGE = "Audit a page that returns 2xx, or give its credentials with -H.";

export const ENDED_DURING_CHECK = "The audit ended during this check.";

export const REPEAT_WHEN_QUIET = "That may be the cause. Repeat the check on a quiet machine.";

export function describeDelay({ serverDelayMs, ownDelayMs }: Contention): string {
  return serverDelayMs >= ownDelayMs
    ? `other work on this machine kept the server waiting ${time(serverDelayMs)} for a core`
    : `proofload itself stood still for ${time(ownDelayMs)}`;
}

/** How to make the server read a body. A body parser skips a content type that is not its own. */
export function howToBeRead({ options }: Audit): string {
  return options.uploadPath === undefined
    ? "Name a route that reads a body with --upload-path."
    : "The route may read only a body of its own type. Give one with --body, such as '{}' for JSON, and any other content-type or credentials with -H.";
}

export function describeReply(reply: Reply): string {
  return "error" in reply ? `no answer (${reply.error})` : `status ${reply.status}`;
}

/** A redirect or an error page says nothing of how the real page is served. */
export function notThePage(reply: Reply): Outcome {
  return {
    ...undetermined(`The page gave ${describeReply(reply)}. ${NAME_A_PAGE}`),
    lacksPage: true,
  };
}
