import { isDeepStrictEqual } from "node:util";
import type { Unit } from "../../common/quantities.js";
import { errorRate } from "../../results/aggregate/counts.js";
import { machineWords } from "../../results/compare/stored-baseline.js";
import type { Result, Variant } from "../../results/schema/result.js";
import type { Value } from "../../results/thresholds/metric.js";
import { isAudit } from "../../results/verdict/audit-verdict.js";
import { type Chart, toChart } from "./chart.js";
import { distinct, show, type TextTable } from "./table.js";
import { verdictWord } from "./verdict.js";

interface Figure {
  name: string;
  unit: Unit;
  read(variant: Variant, result: Result): Value | undefined;
}

const FIGURES: Figure[] = [
  // A search that ended at any other limit found only a lower bound.
  {
    name: "capacity",
    unit: "rate",
    read: (_, { capacity }) => (capacity?.limit === "server" ? capacity.ratePerSecond : null),
  },
  {
    name: "recovers up to",
    unit: "rate",
    read: (_, { capacity }) =>
      capacity?.withFaults?.limit === "server" ? capacity.withFaults.ratePerSecond : null,
  },
  { name: "p50", unit: "duration", read: ({ latencyMs }) => latencyMs?.p50 },
  { name: "p99", unit: "duration", read: ({ latencyMs }) => latencyMs?.p99 },
  { name: "goodput", unit: "rate", read: ({ goodputPerSecond }) => goodputPerSecond },
  { name: "error rate", unit: "share", read: errorRate },
];

/** Several runs of one scenario, oldest first. */
export interface Trend {
  scenario: string;
  runs: Result[];
  variants: string[];
  /** A value for each variant and run. A run that cannot be trusted leaves a gap. */
  figures: { name: string; unit: Unit; values: Value[][] }[];
  caveat: string | undefined;
}

function toTrend(scenario: string, runs: Result[]): Trend {
  const variants = distinct(runs.flatMap((run) => run.variants.map(({ name }) => name)));
  const figures = FIGURES.map(({ name, unit, read }) => {
    const valueIn = (run: Result, variantName: string): Value => {
      const variant = run.variants.find((each) => each.name === variantName);
      const isWhole = run.verdict !== "invalid" && !run.stoppedEarly;
      return (variant && isWhole ? read(variant, run) : null) ?? null;
    };
    return { name, unit, values: variants.map((each) => runs.map((run) => valueIn(run, each))) };
  }).filter(({ values }) => values.flat().some((value) => value !== null));
  const differs = (of: (run: Result) => unknown): boolean =>
    runs.some((run) => !isDeepStrictEqual(of(run), of(runs[0] as Result)));
  const unlike = [
    ...(differs(({ machine }) => machineWords(machine)) ? ["machine"] : []),
    ...(differs((run) => run.capacity !== null || run.definition.traffic) ? ["load"] : []),
  ];
  const caveat =
    unlike.length > 0
      ? `These runs differ in ${unlike.join(" and ")}, so they may not be comparable.`
      : undefined;
  return { scenario, runs, variants, figures, caveat };
}

/** Audits have no trend, since all of them have the same name, whichever server they tested. */
export function trendsIn(all: readonly Result[]): Trend[] {
  const results = all.filter((result) => !isAudit(result));
  return distinct(results.map(({ scenario }) => scenario)).flatMap((scenario) => {
    const runs = results
      .filter((result) => result.scenario === scenario)
      .sort((a, b) => a.startedAt.localeCompare(b.startedAt));
    return runs.length > 1 ? toTrend(scenario, runs) : [];
  });
}

const startOf = ({ startedAt }: Result): string => startedAt.slice(0, 19).replace("T", " ");

const BARS = "▁▂▃▄▅▆▇█";

/** From zero, so that a small wobble looks small. */
function sparkline(values: readonly Value[]): string {
  const highest = Math.max(...values.map((value) => value ?? 0)) || 1;
  const barOf = (value: number): string =>
    BARS.charAt(Math.round(((BARS.length - 1) * value) / highest));
  return values.map((value) => (value === null ? "·" : barOf(value))).join("");
}

export function trendTables({ scenario, runs, variants, figures }: Trend): TextTable[] {
  return variants.map((variant, position) => ({
    title: `Trend of ${scenario}${variants.length > 1 ? `: ${variant}` : ""}`,
    head: ["run (UTC)", ...figures.map(({ name }) => name), "verdict"],
    rows: [
      ...runs.map((run, index) => [
        startOf(run),
        ...figures.map(({ unit, values }) => show(values[position]?.[index], unit)),
        verdictWord(run),
      ]),
      ["", ...figures.map(({ values }) => sparkline(values[position]?.slice(-16) ?? [])), ""],
    ],
    wordColumns: [0, figures.length + 1],
  }));
}

export function trendCharts({ runs, variants, figures }: Trend): Chart[] {
  return figures.flatMap(({ name, unit, values }) =>
    toChart({
      title: name,
      x: "runs",
      runLabels: runs.map((run) => startOf(run).slice(5, 16)),
      unit,
      lines: variants.map((label, variantIndex) => ({
        label,
        variantIndex,
        points: (values[variantIndex] ?? []).map((value, run) => [run, value]),
      })),
    }),
  );
}
