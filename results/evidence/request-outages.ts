import { formatQuantity } from "../../common/quantities.js";
import { sum } from "../aggregate/counts.js";
import {
  fromSecond,
  type Incident,
  overlapMs,
  type StreamCase,
  secondsOutOf,
  windowMsOf,
} from "./stream-case.js";
import { toleratedMs } from "./usual-waits.js";

/** Times in which most requests of one name failed. The rest of the run, or of the stream, would dilute them. */
export function requestOutageIncidents(stream: StreamCase): Incident[] {
  const { rounds, facts, expectations, figures } = stream;
  const all = rounds.flatMap(({ round, requestOutages = [], window, planned }) =>
    requestOutages.flatMap((outage) => {
      // A request is counted when it ends.
      const sentMs = outage.startMs - (outage.failure === "timeout" ? facts.timeoutMs : 0);
      // After the load, only timeouts are left to end, however many of their time succeeded.
      const isAfterLoad = outage.startMs >= window.endMs;
      const startMs = isAfterLoad ? Math.max(sentMs, outage.lastOkAtMs - 1000) : sentMs;
      const period = { startMs, endMs: sentMs + outage.durationMs };
      const durationMs = overlapMs(period, window) - overlapMs(period, ...planned);
      // Whole seconds can reach up to one beyond the last success, or beyond a planned period.
      return durationMs > (planned.length > 0 || isAfterLoad ? 1000 : 0)
        ? { ...outage, round, startMs, durationMs }
        : [];
    }),
  );
  return figures.namedRequests.flatMap(({ name }): Incident[] => {
    const own = all.filter(({ request }) => request === name);
    const unaccepted = own.filter(({ failure }) => !expectations.accepts(failure, name));
    const totalMs = (outages: typeof own): number => sum(outages, ({ durationMs }) => durationMs);
    const fails = totalMs(unaccepted) > toleratedMs(undefined, windowMsOf(stream));
    // A limit on the whole stream's errors can hold although one rare request is dead.
    const outages = fails
      ? unaccepted
      : own.filter(({ failure }) => !expectations.expects(failure, name));
    const [first] = outages;
    if (!first) return [];
    const failedFraction =
      sum(outages, ({ failed }) => failed) / sum(outages, ({ requests }) => requests);
    const sentence = `${formatQuantity(failedFraction, "share")} of the requests to ${name} failed (${first.failure}) for ${secondsOutOf(totalMs(outages), windowMsOf(stream))}, ${fromSecond(first.startMs, first.round, stream)}.`;
    return [{ sentence, isWarning: !fails, isOfErrors: true }];
  });
}
