import type { Result, Round, TimelinePoint, Variant } from "../../results/schema/result.js";
import type { Chart } from "../model/chart.js";
import type { Medium, Section } from "../model/section.js";
import { TimeAxis, type TimedValue } from "../model/time-axis.js";

const measured =
  (figureOf: (point: TimelinePoint) => number | null | undefined) =>
  (round: Round): TimedValue[] =>
    round.streams.length === 0
      ? []
      : round.timeline.map((point) => [point.startMs, figureOf(point) ?? null]);

export const perSecond = (
  axis: TimeAxis,
  title: string,
  countOf: (point: TimelinePoint) => number,
): Chart[] =>
  axis.chart(title, "rate", [
    { valuesOf: measured((point) => (1000 * countOf(point)) / point.durationMs) },
  ]);

function requestCharts(variants: readonly Variant[]): Chart[] {
  const axis = new TimeAxis(variants);
  const latency = (
    title: string,
    which: "latencyMs" | "okLatencyMs" | "eventGapMs" | "flowMs",
  ): Chart[] =>
    axis.chart(title, "duration", [
      { suffix: " p99", valuesOf: measured((point) => point[which]?.p99) },
      { suffix: " p50", dashed: true, valuesOf: measured((point) => point[which]?.p50) },
    ]);
  const anyFailed = variants.some(({ requests }) => requests.ok < requests.scheduled);
  const anyEvents = variants.some(({ events }) => events > 0);
  return [
    ...axis.chart("Users", "number", [{ valuesOf: measured((point) => point.users) }]),
    ...(anyEvents ? perSecond(axis, "Events per second", (point) => point.events) : []),
    ...latency("Time between events", "eventGapMs"),
    ...latency(anyFailed ? "Latency of all requests" : "Latency", "latencyMs"),
    ...perSecond(
      axis,
      anyFailed ? "Goodput: successes per second" : "Throughput",
      (point) => point.ok,
    ),
    ...latency("Flow duration", "flowMs"),
    ...(anyFailed ? latency("Latency of successes", "okLatencyMs") : []),
    ...(anyFailed
      ? perSecond(axis, "Failures per second", (point) => point.failed + point.dropped)
      : []),
  ];
}

/** Latency and throughput as the load generator saw them. */
export function overTimeSection({ variants }: Result, medium: Medium): Section | undefined {
  const charts = medium === "page" ? requestCharts(variants) : [];
  if (charts.length === 0) return undefined;
  return { id: "over-time", heading: "Over time", content: { kind: "charts", charts } };
}
