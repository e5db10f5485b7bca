import { formatNumber, formatQuantity } from "../../common/quantities.js";
import type { FaultOutcome, LowerLoad, ServicePhase } from "../schema/result.js";

const MOST_NAMED = 3;
/** Retries and reconnects that add less are no storm. */
export const NOTABLE_AMPLIFICATION = 1.2;

const duration = (ms: number): string => formatQuantity(ms, "duration");

export const STATE_WORDS: Record<FaultOutcome["state"], string> = {
  recovered: "recovered",
  draining: "still draining",
  stuck: "stuck",
  metastable: "metastable",
  crashed: "crashed",
  unjudged: "not judged",
};

/** As in `"hang of db" at second 10`. */
export const nameFault = ({ label, startMs }: FaultOutcome): string =>
  `"${label}" at second ${formatNumber(startMs / 1000)}`;

export function listNames(requests: readonly { name: string }[]): string {
  const names = [...new Set(requests.map(({ name }) => name))];
  const more = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function symptomOf(before: ServicePhase | null, after: ServicePhase | null): string | undefined {
  if (!before || !after?.requests) return undefined;
  const rateOf = ({ failed, requests }: ServicePhase): number => failed / Math.max(1, requests);
  if (rateOf(after) > rateOf(before) + 0.005) {
    const how = 2 * after.timeouts > after.failed ? "timed out" : "failed";
    return `${formatQuantity(rateOf(after), "share")} ${how}`;
  }
  const [was, is] = [before.latencyMs, after.latencyMs];
  if (!was || !is) return undefined;
  const rank = is.p50 > 2 * was.p50 ? "p50" : "p90";
  return `${rank} was ${duration(is[rank])}, up from ${duration(was[rank])}`;
}

/** How the requests that had not recovered were doing at the end. */
function describeSymptom(fault: FaultOutcome): string {
  const unwell = fault.requests.filter(({ recovered }) => !recovered);
  const [first] = unwell;
  const isOfSome = first !== undefined && unwell.length < fault.requests.length;
  const { before, after } = isOfSome ? first : fault;
  const symptom = symptomOf(before, after);
  if (!symptom) return "";
  return `: of the late requests${isOfSome ? ` to ${first.name}` : ""}, ${symptom}`;
}

function describeAmplification({ dependencies }: FaultOutcome): string {
  return dependencies
    .filter(({ amplification }) => (amplification ?? 0) >= NOTABLE_AMPLIFICATION)
    .map(({ name, amplification }) => {
      const times = (amplification ?? 0).toFixed(1);
      return ` It sent ${name} ${times} times the usual traffic for each request.`;
    })
    .join("");
}

function describeLowerLoad({ fraction, durationMs, outcome }: LowerLoad): string {
  const lower = `${formatQuantity(fraction, "share")} of the load`;
  switch (outcome) {
    case "freed":
      return ` At ${lower} it came back, and it then held the full load again. So the load itself kept it down, as through retries or an empty cache.`;
    case "backlog":
      return " Its dependency was working off a backlog of requests whose clients had given up. Bound the queue, or drop requests that are past their deadline.";
    case "not-freed":
      return ` ${duration(durationMs)} at ${lower} did not free it. Look for a missing reconnect or timeout, a long backoff, or a leak in its pool.`;
    case "fails-again":
      return ` It worked at ${lower}, but not at the full load again. Look for connections that its pool has lost.`;
    case "still-busy":
      return ` ${duration(durationMs)} at ${lower} did not free it, and its dependency was still overloaded. Look for retries without a budget, or a queue without a bound.`;
    case "timer":
      return " It came back later, but not because the load fell. Look for a timer, such as a long backoff or an open circuit breaker.";
    case "unexplained":
      return " It came back later under less load, which may be a metastable failure or only a timer, such as a long backoff. Let the traffic last longer: a timer runs out at the full load too.";
  }
}

const UNJUDGED: Record<NonNullable<FaultOutcome["unjudgedBecause"]>, string> = {
  "no-baseline":
    "no second of successful traffic came before the first fault. Give a later time, like at: 5s",
  "not-watched": "under 2 s of traffic followed it. Let the traffic last longer",
  "cut-short": "the round was cut short",
};

export function describeFault(fault: FaultOutcome): string {
  const { state, recoveryMs, lowerLoad, unjudgedBecause = "cut-short" } = fault;
  const name = nameFault(fault);
  if (state === "unjudged")
    return `Recovery from ${name} was not judged, because ${UNJUDGED[unjudgedBecause]}.`;
  if (state === "crashed") return `The server crashed after the start of ${name}.`;
  const amplified = describeAmplification(fault);
  if (state === "recovered") {
    if (!fault.requests.some(({ suffered }) => suffered))
      return `No request suffered from ${name}.${amplified}`;
    const when = recoveryMs === 0 ? "as soon as" : `within ${duration(recoveryMs)} after`;
    return `The service recovered ${when} ${name} ended.${amplified}`;
  }
  const what = state === "metastable" ? "in a metastable failure" : STATE_WORDS[state];
  const draining = state === "draining" ? " It was improving: let the traffic last longer." : "";
  const more = lowerLoad ? describeLowerLoad(lowerLoad) : draining;
  return `The service was ${what} ${duration(recoveryMs)} after ${name} ended${describeSymptom(fault)}.${amplified}${more}`;
}
