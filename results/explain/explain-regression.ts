// Joins latencies, CPU time, profiles and spans into at most three sentences.
import { formatNumber, formatQuantity } from "../../common/quantities.js";
import { sum } from "../aggregate/counts.js";
import { requestsFirst } from "../compare/gate-finding.js";
import type { Pair, Side } from "../compare/pair.js";
import { mean } from "../compare/statistics.js";
import { ProfilePair } from "../profiles/function-changes.js";
import { findSlowerFunction, type SlowerFunction } from "../profiles/slower-function.js";
import type { Comparison, Explanation, TimeBreakdown } from "../schema/result.js";
import { type CpuChange, judgeCpuChange, leastStretch, type Rise } from "./cpu-change.js";
import { quoted } from "./quoted.js";
import { percentileOf, type RequestRise, risesByRequest } from "./slower-request.js";
import { findSlowerSpan, type SlowerSpan } from "./slower-span.js";

/** A function that has grown by less of the rise is no explanation of it, however sure its growth. */
const LEAST_FRACTION_EXPLAINED = 0.25;

const time = (durationMs: number): string => formatQuantity(durationMs, "duration");

/** A regression in latency, throughput or CPU time, which a profile may explain. */
export const isSlowdown = ({ gated, verdict, unit }: Comparison): boolean =>
  gated && verdict === "regressed" && (unit === "duration" || unit === "rate");

function slowerFunctionIn({ baseline, candidate, paired }: Pair): SlowerFunction | undefined {
  if (!baseline.cpuProfile || !candidate.cpuProfile) return undefined;
  return findSlowerFunction(new ProfilePair(baseline.cpuProfile, candidate.cpuProfile, paired));
}

/** The most work that a rise in latency can stand for. A profile also has the time that blocked a thread. */
function workBehind(latency: Rise, { cpuProfile, rounds }: Side): number {
  const workMs = sum(cpuProfile?.calls ?? [], ({ selfMs }) => mean(selfMs) || 0);
  const perMs =
    sum(rounds, ({ requests }) => requests.ok) / sum(rounds, ({ windowMs }) => windowMs);
  return latency.riseMs / leastStretch(workMs * perMs, workMs, latency);
}

function slowerSpanIn(pair: Pair, rise: RequestRise): SlowerSpan | undefined {
  const spansOf = ({ requestSpans }: Side): TimeBreakdown | undefined =>
    requestSpans?.find(({ request }) => request === rise.request)?.typical;
  const [before, after] = [spansOf(pair.baseline), spansOf(pair.candidate)];
  return before && after && findSlowerSpan(before, after, rise.afterMs - rise.beforeMs);
}

function describeFunction(found: SlowerFunction, perRequest: string): string {
  const { name, file, line, changeMs, lowMs, highMs, mostlyIn } = found;
  const place = file && ` at ${quoted(line > 0 ? `${file}:${line}` : file)}`;
  const inside = mostlyIn ? `, most of it in ${quoted(mostlyIn.name)}` : "";
  return `${quoted(name)}${place} takes ${time(changeMs)} (${time(lowMs)} to ${time(highMs)}) more ${perRequest}${inside}.`;
}

function describeSpan({ label, changeMs, runs }: SlowerSpan): string {
  if (!runs) return `The span ${quoted(label)} takes ${time(changeMs)} more of that request.`;
  const [before, after] = runs.map(formatNumber);
  return `${quoted(label)} ran ${after} times a request, up from ${before}, which adds ${time(changeMs)}.`;
}

function describeCpu({ beforeMs, afterMs, cause }: CpuChange, perRequest: string): string {
  const figures = `CPU time went from ${time(beforeMs)} to ${time(afterMs)} ${perRequest}`;
  if (cause === "computes") return `The server computes more: its ${figures}.`;
  if (cause === "waits")
    return `The server waits more: its ${figures}, which does not account for the rise.`;
  return `The server's ${figures}, which does not tell whether it computes more or waits more.`;
}

function withoutWords({ mostlyIn: _, ...found }: SlowerFunction): Explanation["function"] {
  return found;
}

function explainSlowdown(pair: Pair, slowdowns: readonly Comparison[]): Explanation {
  const percentile = percentileOf(slowdowns);
  const rises = risesByRequest(pair, percentile, slowdowns);
  const worst = rises.find(({ isSure }) => isSure);
  // Only some requests are in a tail, so it adds only a part of its rise to the mean request.
  const fraction = percentile === "p50" ? 1 : 1 - Number(percentile.slice(1)) / 100;
  const sure = rises.filter(({ isSure }) => isSure);
  const riseMs = fraction * sum(sure, (each) => each.weight * (each.afterMs - each.beforeMs));
  const afterMs = fraction * sum(rises, (each) => each.weight * each.afterMs);
  const cpu = judgeCpuChange(pair, { afterMs, riseMs });

  const toExplainMs =
    cpu?.cause === "computes"
      ? cpu.afterMs - cpu.beforeMs
      : workBehind({ afterMs, riseMs }, pair.candidate);
  const slower = slowerFunctionIn(pair);
  const anySpan = worst && slowerSpanIn(pair, worst);
  const explains = slower && slower.changeMs >= LEAST_FRACTION_EXPLAINED * toExplainMs;
  const found = explains && !anySpan?.runs ? slower : undefined;
  const span = found ? undefined : anySpan;

  const isMix = rises.length > 1;
  const perRequest = isMix ? "per request, averaged over all requests" : "per request";
  const lines = [
    worst &&
      `${quoted(worst.request)} ${isMix ? "slowed down most" : "is slower"}: its ${percentile} went from ${time(worst.beforeMs)} to ${time(worst.afterMs)}.`,
    cpu && describeCpu(cpu, perRequest),
    found && describeFunction(found, perRequest),
    span && describeSpan(span),
  ];
  const { label: _, ...storedSpan } = span ?? { label: "" };
  return {
    lines: lines.filter((line) => line !== undefined),
    ...(worst && { request: worst.request }),
    ...(cpu?.cause && { cause: cpu.cause }),
    ...(found && { function: withoutWords(found) }),
    ...("name" in storedSpan && { span: storedSpan }),
  };
}

function explainPair(pair: Pair, slowdowns: readonly Comparison[]): Explanation | undefined {
  if (slowdowns.length > 0) return explainSlowdown(pair, slowdowns);
  const found = slowerFunctionIn(pair);
  return (
    found && { lines: [describeFunction(found, "per request")], function: withoutWords(found) }
  );
}

/** Of the first candidate that regressed. Without one, of the first whose profile has a function that stands out. */
export function explainRegression(
  pairs: readonly Pair[],
  comparisons: readonly Comparison[],
): Explanation | undefined {
  const slowdowns = requestsFirst(comparisons.filter(isSlowdown));
  const slowdownsOf = ({ baseline, candidate }: Pair): Comparison[] =>
    slowdowns.filter(
      (each) => each.baseline === baseline.name && each.candidate === candidate.name,
    );
  const regressed = pairs.filter((pair) => slowdownsOf(pair).length > 0);
  for (const pair of regressed.length > 0 ? regressed : pairs) {
    const explanation = explainPair(pair, slowdownsOf(pair));
    const [first, ...others] = explanation?.lines ?? [];
    if (!explanation || first === undefined) continue;
    const subject = pairs.length > 1 ? `In ${quoted(pair.candidate.name)}: ` : "";
    return { ...explanation, lines: [subject + first, ...others] };
  }
  return undefined;
}
