import { createHider, cutBeforeScrubbing } from "../../common/secrets/hide-values.js";
import { KEPT_CHARACTERS } from "./body-start.js";
import type { DescribedRequest } from "./failed-request.js";
import { ownValuesOf } from "./own-values.js";
import { uncapturedValuesOf } from "./uncaptured-values.js";

/** For what a failed check received. A finding quotes that, so it must hide what an example hides. */
export function withoutOwnValues(text: string, sent: DescribedRequest): string {
  const hide = createHider([
    ...ownValuesOf(sent.values, sent.sentCookies ?? []),
    ...uncapturedValuesOf(sent.request.plan, sent.latestExchange().answer),
  ]);
  return hide(cutBeforeScrubbing(text, KEPT_CHARACTERS));
}
