import uPlot from "uplot";
import type { Mark } from "../../model/chart.js";

export const MARK_LABEL_HEIGHT_PX = 20;
const HATCH_SPACING_PX = 8;
const LABEL_INSET_PX = 4;
const FEWEST_LABEL_CHARACTERS = 4;

type Color = (name: string) => string;

/** A mark in the canvas's pixels. */
interface Placed extends Mark {
  start: number;
  end: number;
}

/** Stripes tell a fault from a burst without the help of colour. */
function hatch({ ctx, bbox }: uPlot, start: number, end: number): void {
  const spacing = HATCH_SPACING_PX * uPlot.pxRatio;
  ctx.save();
  ctx.beginPath();
  ctx.rect(start, bbox.top, end - start, bbox.height);
  ctx.clip();
  ctx.beginPath();
  for (let x = start - (start % spacing); x < end + bbox.height; x += spacing) {
    ctx.moveTo(x, bbox.top);
    ctx.lineTo(x - bbox.height, bbox.top + bbox.height);
  }
  ctx.stroke();
  ctx.restore();
}

/** Empty if too little of it would be left. */
function cutToFit(ctx: CanvasRenderingContext2D, label: string, room: number): string {
  if (ctx.measureText(label).width <= room) return label;
  const characters = [...label];
  for (let count = characters.length - 1; count >= FEWEST_LABEL_CHARACTERS; count--) {
    const text = `${characters.slice(0, count).join("").trimEnd()}…`;
    if (ctx.measureText(text).width <= room) return text;
  }
  return "";
}

/** Faults get the room first, each up to the next fault. Any other label is shown whole or not at all. */
function fittingLabels(
  ctx: CanvasRenderingContext2D,
  marks: readonly Placed[],
): Map<Placed, string> {
  const inset = LABEL_INSET_PX * uPlot.pxRatio;
  const faults = marks.filter(({ isFault }) => isFault);
  const labels = new Map<Placed, string>();
  const taken: [start: number, end: number][] = [];
  for (const mark of [...faults, ...marks.filter(({ isFault }) => !isFault)]) {
    const { label, start, isFault } = mark;
    const limit = (isFault && faults.find((each) => each.start > start)?.start) || ctx.canvas.width;
    const text = isFault ? cutToFit(ctx, label, limit - start - 2 * inset) : label;
    const end = start + inset + ctx.measureText(text).width;
    if (!text || end > limit || taken.some(([from, to]) => start < to && from < end)) continue;
    taken.push([start, end]);
    labels.set(mark, text);
  }
  return labels;
}

/** Shades what lasted, rules what was instant, and labels each above the plot where there is room. */
export function drawMarks(plot: uPlot, marks: readonly Mark[] | undefined, color: Color): void {
  const { ctx, bbox } = plot;
  const scale = uPlot.pxRatio;
  const toPixel = (x: number): number =>
    Math.round(Math.min(bbox.left + bbox.width, plot.valToPos(x, "x", true)));
  const placed = (marks ?? []).map((mark) => ({
    ...mark,
    start: toPixel(mark.from),
    end: toPixel(mark.to),
  }));
  ctx.save();
  ctx.font = `${11 * scale}px system-ui, sans-serif`;
  ctx.textAlign = "left";
  ctx.textBaseline = "bottom";
  ctx.lineWidth = scale;
  ctx.setLineDash([]);
  ctx.strokeStyle = color("fault-stripe");
  const labels = fittingLabels(ctx, placed);
  for (const mark of placed) {
    const { start, end, isFault, to, earliestTo = to } = mark;
    const label = labels.get(mark);
    const flagHeight = label ? (MARK_LABEL_HEIGHT_PX - 4) * scale : 0;
    ctx.fillStyle = color(isFault ? "fault-shade" : "shade");
    ctx.fillRect(start, bbox.top, toPixel(earliestTo) - start, bbox.height);
    if (isFault) hatch(plot, start, end);
    ctx.fillStyle = color(isFault ? "fail" : "mark");
    ctx.fillRect(start, bbox.top - flagHeight, scale, bbox.height + flagHeight);
    ctx.fillStyle = color(isFault ? "fail" : "muted");
    if (label) ctx.fillText(label, start + LABEL_INSET_PX * scale, bbox.top - 2 * scale);
  }
  ctx.restore();
}
