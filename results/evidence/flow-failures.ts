import { formatCount, formatNumber, formatQuantity } from "../../common/quantities.js";
import { Histogram } from "../histogram/histogram.js";
import type { TimelinePoint } from "../schema/result.js";
import type { Incident, StreamCase, StreamRound } from "./stream-case.js";

/** A flow that is cut off after this many times as long as any that succeeded was not just unlucky. */
const STUCK_FACTOR = 2;
const NOTABLE_RENEWED_FRACTION = 0.05;

export const EXPECTING_FAILED_FLOWS =
  'If some flows are expected to fail, say how many with a threshold, like "flow_error_rate < 1%".';

/** A fault is not to blame where requests failed before it too. */
function excusesLogins({ planned: [first], faults, timeline }: StreamRound): boolean {
  const failsBefore = ({ startMs, durationMs, failed }: TimelinePoint): boolean =>
    failed > 0 && startMs + durationMs <= (first?.startMs ?? 0);
  return first !== undefined && !(faults && timeline.some(failsBefore));
}

/** A user who cannot log in sends no load, which no limit on the requests' errors would show. */
function failedLogins({ figures: { logins }, expectations, rounds }: StreamCase): Incident[] {
  if (!logins?.failed) return [];
  const isExpected = expectations.admits("login_error_rate") || rounds.some(excusesLogins);
  return [
    {
      sentence: `${formatNumber(logins.failed)} of ${formatCount(logins.started, "login")} failed, and a user sends nothing until it has logged in.`,
      isWarning: isExpected,
      advice:
        'If some logins are expected to fail, say how many with a threshold, like "login_error_rate < 1%".',
    },
  ];
}

function cutOffFlows({ figures: { flows }, expectations }: StreamCase): Incident[] {
  if (!flows?.cutOff) return [];
  const longestMs = Histogram.summaryOf(flows.histograms.ok)?.max ?? 0;
  const isStuck = flows.longestCutOffMs > STUCK_FACTOR * longestMs;
  const times = `after up to ${formatQuantity(flows.longestCutOffMs, "duration")}, where the longest that succeeded took ${formatQuantity(longestMs, "duration")}`;
  return [
    {
      sentence: `${formatCount(flows.cutOff, "flow")} had not ended when the grace period was over${isStuck ? `, ${times}` : ""}. If flows may take so long, raise grace.`,
      isWarning: !isStuck || expectations.admits("flow_error_rate"),
      advice: EXPECTING_FAILED_FLOWS,
    },
  ];
}

function renewedLogins({ figures: { followUps, requests } }: StreamCase): Incident[] {
  const { unauthorized = 0 } = followUps;
  if (unauthorized <= NOTABLE_RENEWED_FRACTION * requests.scheduled) return [];
  const sentence = `${formatCount(unauthorized, "request")} got a 401 and led to a new login, which does not count as an error. Sessions may be ending sooner than they should.`;
  return [{ sentence, isWarning: true }];
}

/** What went wrong with whole flows and logins, beyond their diagnostics. */
export function flowIncidents(stream: StreamCase): Incident[] {
  return [...failedLogins(stream), ...cutOffFlows(stream), ...renewedLogins(stream)];
}
