import { formatQuantity } from "../../common/quantities.js";
import { STATE_WORDS } from "../../results/faults/fault-words.js";
import type { Capacity, CapacityStep, RecoveryStep, Result } from "../../results/schema/result.js";
import { type Chart, type Line, type Mark, toChart } from "../model/chart.js";
import type { Section } from "../model/section.js";
import { show, type TextTable } from "../model/table.js";

const OUTCOMES: Record<CapacityStep["outcome"], string> = {
  held: "passed",
  server: "failed",
  generator: "load generator overloaded",
};

function stepTable(steps: CapacityStep[]): TextTable {
  const rows = steps
    .toSorted((a, b) => a.ratePerSecond - b.ratePerSecond)
    .map((step) => [
      show(step.ratePerSecond, "rate"),
      show(step.goodputPerSecond, "rate"),
      show(step.latencyMs?.p50, "duration"),
      show(step.latencyMs?.p99, "duration"),
      show(step.errorRate, "share"),
      show(step.generatorBusyShare, "share"),
      OUTCOMES[step.outcome],
    ]);
  const head = ["rate", "goodput", "p50", "p99", "errors", "generator busy", "outcome"];
  return { title: "Rates tried", head, rows, wordColumns: [6] };
}

function recoveryTable(steps: RecoveryStep[]): TextTable {
  const rows = steps
    .toSorted((a, b) => a.ratePerSecond - b.ratePerSecond)
    .map(({ ratePerSecond, state, recoveryMs, amplification, outcome }) => [
      show(ratePerSecond, "rate"),
      state === "crashed" || state === "unjudged"
        ? show(null, "duration")
        : `${state === "recovered" ? "" : "≥ "}${show(recoveryMs, "duration")}`,
      show(amplification, "number"),
      STATE_WORDS[state],
      OUTCOMES[outcome],
    ]);
  const head = ["rate", "recovery", "amplification", "service", "outcome"];
  return { title: "Rates tried with the fault", head, rows, wordColumns: [3, 4] };
}

function stepCharts({ steps, ratePerSecond, withFaults }: Capacity): Chart[] {
  // Where a rate ran more than once, its last run decided.
  const decisive = [...new Map(steps.map((step) => [step.ratePerSecond, step])).values()].sort(
    (a, b) => a.ratePerSecond - b.ratePerSecond,
  );
  const line = (label: string, read: (step: CapacityStep) => number | null | undefined): Line => ({
    label,
    variantIndex: 0,
    points: decisive.map((step) => [step.ratePerSecond, read(step) ?? null]),
  });
  const p99 = line("p99", (step) => step.latencyMs?.p99);
  const p50 = { ...line("p50", (step) => step.latencyMs?.p50), dashed: true };
  const goodput = line("goodput", (step) => step.goodputPerSecond);
  const markAt = (label: string, at: number | null = null): Mark[] =>
    at === null ? [] : [{ label, from: at, to: at }];
  const recovers = withFaults?.ratePerSecond;
  const marks = [
    ...markAt("highest rate that recovers", recovers === ratePerSecond ? null : recovers),
    ...markAt("highest passing rate", ratePerSecond),
  ];
  const axis = { x: "rate", marks } as const;
  return [
    ...toChart({ ...axis, title: "Latency by request rate", unit: "duration", lines: [p99, p50] }),
    ...toChart({ ...axis, title: "Goodput by request rate", unit: "rate", lines: [goodput] }),
  ];
}

export function capacitySection({ capacity }: Result): Section | undefined {
  if (!capacity?.steps.length) return undefined;
  const { steps, withFaults } = capacity;
  const { ratePerSecond, limit } = withFaults ?? capacity;
  const run =
    ratePerSecond === null || limit === "unfinished"
      ? "the last run"
      : `the run at ${formatQuantity(ratePerSecond, "rate")}${withFaults ? " with the fault" : ""}`;
  const charts = stepCharts(capacity);
  const tables = [
    stepTable(steps),
    ...(withFaults?.steps.length ? [recoveryTable(withFaults.steps)] : []),
  ];
  return {
    id: "capacity",
    content: { kind: "tables", tables, charts },
    // Without it, passing thresholds would seem to contradict a finding that names a failed one.
    note: `The thresholds and all other metrics come from ${run}.`,
  };
}
