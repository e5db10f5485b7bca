import uPlot from "uplot";
import type { Mark } from "../chart.js";

export const MARK_LABEL_HEIGHT_PX = 20;

/** Shades what lasted, rules what was instant, and labels each above the plot where there is room. */
export function drawMarks(
  plot: uPlot,
  marks: readonly Mark[],
  color: (name: string) => string,
): void {
  const { ctx, bbox } = plot;
  const scale = uPlot.pxRatio;
  const right = bbox.left + bbox.width;
  const toPixel = (seconds: number): number => Math.min(right, plot.valToPos(seconds, "x", true));
  let labelledUpTo = 0;
  ctx.save();
  ctx.font = `${11 * scale}px system-ui, sans-serif`;
  ctx.textAlign = "left";
  ctx.textBaseline = "bottom";
  for (const { label, from, to } of marks) {
    const start = Math.round(toPixel(from));
    const top = bbox.top - (MARK_LABEL_HEIGHT_PX - 4) * scale;
    const height = bbox.top + bbox.height - top;
    ctx.fillStyle = color("shade");
    ctx.fillRect(start, top, toPixel(to) - start, height);
    ctx.fillStyle = color("mark");
    ctx.fillRect(start, top, scale, height);

    const labelStart = start + 4 * scale;
    const labelEnd = labelStart + ctx.measureText(label).width;
    if (start < labelledUpTo || labelEnd > ctx.canvas.width) continue;
    ctx.fillStyle = color("muted");
    ctx.fillText(label, labelStart, bbox.top - 2 * scale);
    labelledUpTo = labelEnd;
  }
  ctx.restore();
}
