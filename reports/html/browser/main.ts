import type uPlot from "uplot";
import type { Chart } from "../../model/chart.js";
import { drawChart } from "./draw-chart.js";
import { FlameView } from "./flame-view.js";
import { moveCursorByKey, showValues } from "./readout.js";

function mount(figure: HTMLElement, area: HTMLElement): void {
  const chart: Chart = JSON.parse(figure.dataset.chart ?? "");
  let plot: uPlot | undefined;

  // A chart in a closed section has no size until the section opens.
  new ResizeObserver(() => {
    const size = { width: area.clientWidth, height: area.clientHeight };
    if (size.width === 0) return;
    plot ??= drawChart(chart, area, (current) => showValues(chart, figure, current));
    plot.setSize(size);
  }).observe(area);

  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => plot?.redraw(false));
  area.addEventListener("keydown", (event) => {
    if (plot && moveCursorByKey(plot, event.key)) event.preventDefault();
  });
  area.addEventListener("blur", () => plot && moveCursorByKey(plot, "Escape"));
}

for (const figure of document.querySelectorAll<HTMLElement>("[data-chart]")) {
  const area = figure.querySelector<HTMLElement>(".plot");
  if (area) mount(figure, area);
}

for (const figure of document.querySelectorAll<HTMLElement>("[data-flame]"))
  new FlameView(figure).mount();
