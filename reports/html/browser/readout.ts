import type uPlot from "uplot";
import { formatQuantity } from "../../../common/quantities.js";
import type { Chart } from "../../model/chart.js";

export function formatX(chart: Chart, x: number): string {
  if (chart.x === "seconds") return `${x} s`;
  if (chart.x === "rate") return formatQuantity(x, "rate");
  if (chart.x === "runs") return chart.runLabels?.[x] ?? "";
  return x === 0
    ? "min"
    : `p${Number((100 - 100 * 10 ** -x).toFixed(Math.max(0, Math.ceil(x) - 1)))}`;
}

/** A point stands in the middle of its second. */
function faultsAt({ marks = [] }: Chart, x: number): string {
  const on = marks.filter(({ isFault, from, to }) => isFault && from < x + 0.5 && x - 0.5 < to);
  return on.map(({ label }) => label).join(", ");
}

/** Writes the values under the cursor into the legend, where a screen reader finds them too. */
export function showValues(chart: Chart, figure: HTMLElement, plot: uPlot): void {
  const index = plot.cursor.idx ?? -1;
  const x = plot.data[0][index];
  const position = figure.querySelector("output");
  if (position) position.textContent = x === undefined ? "" : `at ${formatX(chart, x)}`;
  const faultName = figure.querySelector(".fault-name");
  if (faultName) faultName.textContent = x === undefined ? "" : faultsAt(chart, x);
  figure.querySelectorAll(".legend b").forEach((slot, line) => {
    const value = plot.data[line + 1]?.[index];
    const text = typeof value === "number" ? formatQuantity(value, chart.unit) : "–";
    slot.textContent = x === undefined ? "" : text;
  });
}

/** False for a key that the chart leaves to the page. */
export function moveCursorByKey(plot: uPlot, key: string): boolean {
  const xs = plot.data[0];
  const last = xs.length - 1;
  const current = plot.cursor.idx;
  const targets: Record<string, number> = {
    ArrowRight: Math.min(last, (current ?? -1) + 1),
    ArrowLeft: Math.max(0, (current ?? xs.length) - 1),
    Home: 0,
    End: last,
    Escape: -1,
  };
  const target = targets[key];
  if (target === undefined) return false;
  const x = xs[target];
  plot.setCursor(
    x === undefined ? { left: -10, top: -10 } : { left: plot.valToPos(x, "x"), top: 0 },
  );
  return true;
}
