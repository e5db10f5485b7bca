import { errorRate, failuresByKind, responseCount } from "./counts.js";
import { formatCount, formatQuantity } from "./quantities.js";
import type { Variant } from "./result.js";

/** Timers alone are about 1 ms late. Past these bounds the load sent is not the load asked for. */
export const MAX_MEDIAN_LATENESS_MS = 10;
export const MAX_P99_LATENESS_MS = 100;
export const MAX_SATURATED_SHARE = 0.25;
const NOTABLE_P99_LATENESS_MS = 20;
const NOTABLE_HERD_SPREAD_MS = 100;
const NOTABLE_BUSY_SHARE = 0.9;

const LIGHTEN = "Lower the rate, or give the generator a core of its own.";

/** Errors that this machine caused, not the server. */
const LOCAL_SHORTAGES: Record<string, string> = {
  "out-of-descriptors":
    "file descriptors. Raise the limit with `ulimit -n`, or use fewer connections.",
  "out-of-ports": "local ports. Keep connections alive, or lower the rate.",
};

const duration = (durationMs: number): string => formatQuantity(durationMs, "duration");

function listFailures(variant: Variant): string {
  return [...failuresByKind(variant)]
    .map(([kind, count]) => `${formatQuantity(count, "number")} × ${kind}`)
    .join(", ");
}

/** Why the generator cannot vouch for what it measured. */
export function generatorProblems({ generator, errors, slowClients }: Variant): string[] {
  const { latenessMs, saturatedMs, elapsedMs } = generator;
  const problems = Object.entries(LOCAL_SHORTAGES)
    .filter(([kind]) => kind in errors)
    .map(([, shortage]) => `The generator ran out of ${shortage}`);
  if (slowClients.some((stream) => stream.unopened > 0)) {
    problems.push(
      "The generator could not open all its slow clients. Raise the limit with `ulimit -n`, or use fewer.",
    );
  }
  if (
    latenessMs &&
    (latenessMs.p50 > MAX_MEDIAN_LATENESS_MS || latenessMs.p99 > MAX_P99_LATENESS_MS)
  ) {
    problems.push(
      `The generator could not keep its schedule: it was ${duration(latenessMs.p50)} late at the median and ${duration(latenessMs.p99)} at p99, where the bounds are ${duration(MAX_MEDIAN_LATENESS_MS)} and ${duration(MAX_P99_LATENESS_MS)}. ${LIGHTEN}`,
    );
  } else if (saturatedMs > MAX_SATURATED_SHARE * elapsedMs) {
    problems.push(
      `The generator could not keep its schedule: for ${formatQuantity(saturatedMs / elapsedMs, "share")} of the run it was fully busy while arrivals waited. ${LIGHTEN}`,
    );
  }
  return problems;
}

export function silenceProblem(variant: Variant): string | undefined {
  if (variant.streams.length === 0 || responseCount(variant) > 0) return undefined;
  if (variant.requests.failed === 0) return "No request was sent. Raise the rate or the duration.";
  return `Not one response came from ${variant.target}: ${listFailures(variant)}. Check the address, the protocol and the timeout.`;
}

/** What a reader should know before trusting the figures. */
export function caveats(variant: Variant): string[] {
  const { generator, requests } = variant;
  const p99LatenessMs = generator.latenessMs?.p99 ?? 0;
  const busyShare = generator.busyMs / generator.elapsedMs;
  return [
    requests.dropped > 0 &&
      `${formatCount(requests.dropped, "request")} got no chance of an answer. They count as errors and are not in the percentiles.`,
    errorRate(variant) === 1 &&
      responseCount(variant) > 0 &&
      `Every request failed (${listFailures(variant)}), so the latency is that of errors.`,
    generator.waitedForConnection > 0 &&
      `${formatCount(generator.waitedForConnection, "arrival")} waited for a free connection, and that wait is in the latency. Allow more connections to leave it out.`,
    p99LatenessMs > NOTABLE_P99_LATENESS_MS &&
      `The generator was ${duration(p99LatenessMs)} late at p99. That is not charged to the server, but such pauses also delay the reading of answers.`,
    generator.herdSpreadMs > NOTABLE_HERD_SPREAD_MS &&
      `Writing one herd took up to ${duration(generator.herdSpreadMs)}, so it did not arrive at one instant.`,
    busyShare > NOTABLE_BUSY_SHARE &&
      `The generator was ${formatQuantity(busyShare, "share")} busy, so the server may be faster than these figures show.`,
  ].filter((caveat) => caveat !== false);
}
