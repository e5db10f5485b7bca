import { proxySourceOf } from "../../results/faults/proxy-series.js";
import type { Result } from "../../results/schema/result.js";
import type { Medium, Section } from "../model/section.js";
import { distinct } from "../model/table.js";
import { TimeAxis } from "../model/time-axis.js";

export function dependencyNames({ variants }: Result): string[] {
  const rounds = variants.flatMap((variant) => variant.rounds);
  return distinct(rounds.flatMap(({ dependencies = [] }) => dependencies.map(({ name }) => name)));
}

/** What each dependency's proxy counted, second by second. */
export function dependenciesSection(result: Result, medium: Medium): Section | undefined {
  if (medium === "text") return undefined;
  const axis = new TimeAxis(result.variants);
  const series = result.variants.flatMap(({ rounds }) => rounds.flatMap((round) => round.series));
  const charts = dependencyNames(result).flatMap((dependency) => {
    const source = proxySourceOf(dependency);
    const own = series.filter((each) => each.source === source);
    return [...new Map(own.map(({ name, unit }) => [name, unit]))].flatMap(([name, unit]) =>
      axis.seriesChart(`${dependency}: ${name}`, { source, name, unit }),
    );
  });
  if (charts.length === 0) return undefined;
  return {
    id: "dependencies",
    heading: "Dependencies",
    content: { kind: "charts", charts },
    note: "As counted by the proxy between the service and each dependency.",
  };
}
