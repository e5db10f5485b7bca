import type { HiddenValue } from "../../common/secrets/hide-values.js";
import type { ObservedRound } from "../observers/observer.js";
import { asSentTo } from "../prepare/prepared-scenario.js";
import { lastLinesOf, latestRowValues } from "./last-output.js";

/** The end of a round's server output, as it may be stored. `userValues` are those that failures have made known. */
export function shownOutputOf(
  output: string,
  { scenario, log }: ObservedRound,
  userValues: Iterable<HiddenValue>,
): string {
  const { traffic } = asSentTo(log.variant, scenario);
  const rows = traffic.flatMap((stream, index) =>
    latestRowValues(stream, Number(log.arrivalCounters[index])),
  );
  const usersHaveTokens = traffic.some(
    ({ login, flow, requests = [] }) =>
      login ?? flow ?? (requests.length > 1 || requests.some(({ capture }) => capture)),
  );
  return lastLinesOf(scenario.scrub(output), [...userValues, ...rows], usersHaveTokens);
}
