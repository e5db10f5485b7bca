import { proxySourceOf } from "../../results/faults/proxy-series.js";
import type { Result, Series } from "../../results/schema/result.js";
import type { Chart } from "../model/chart.js";
import type { Medium, Section } from "../model/section.js";
import { TimeAxis } from "../model/time-axis.js";
import { dependencyNames } from "./dependencies.js";

const titleOf = ({ source, name }: Series): string => `${source}: ${name}`;

/** The server's own metrics, and its CPU and memory. Those that the scenario observes come first. */
export function serverSection(result: Result, medium: Medium): Section | undefined {
  if (medium === "text") return undefined;
  const { variants } = result;
  const proxies = dependencyNames(result).map(proxySourceOf);
  const axis = new TimeAxis(variants);
  const observedNames = variants.flatMap((variant) => Object.keys(variant.observed));
  const series = variants.flatMap((variant) => variant.rounds.flatMap((round) => round.series));
  const byTitle = new Map(series.map((each) => [titleOf(each), each]));
  const observed: Chart[] = [];
  const others: Chart[] = [];
  const collapsed: Chart[] = [];
  for (const [title, { source, name, unit }] of byTitle) {
    if (proxies.includes(source)) continue;
    const [chart] = axis.seriesChart(title, { source, name, unit });
    if (!chart) continue;
    const isZero = chart.lines.every((line) => line.points.every(([, value]) => !value));
    if (observedNames.includes(name)) observed.push(chart);
    else if (source === "origin" || isZero) collapsed.push(chart);
    else others.push(chart);
  }
  const charts = [...observed, ...others];
  if (charts.length + collapsed.length === 0) return undefined;
  const content = { kind: "smallCharts", charts, collapsed } as const;
  return { id: "server", heading: "Server metrics", content };
}
