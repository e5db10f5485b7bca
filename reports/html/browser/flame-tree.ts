import type { FlameCall, FlameFrame, FlameGraph } from "../../model/flame-graph.js";

/** A narrower bar would be less than a pixel wide. Zooming brings it into view. */
const NARROWEST_FRACTION = 0.001;
/** Above a zoomed bar, besides the root. All of a deep stack would push it out of view. */
const MOST_CALLERS_SHOWN = 3;

export interface FlameNode extends FlameFrame {
  caller: FlameNode | undefined;
  callees: FlameNode[];
  /** For each variant. */
  totalMs: number[];
}

/** `left` and `width` are fractions of the graph's width. */
export interface Bar {
  node: FlameNode;
  row: number;
  left: number;
  width: number;
}

export const timeOf = (node: FlameNode, side: number): number => node.totalMs[side] ?? 0;

/** Returns the root, which stands for the whole profile. */
export function treeOf({ frames, variants }: FlameGraph, calls: readonly FlameCall[]): FlameNode {
  const root: FlameNode = {
    ...{ name: "all", place: "", isOwn: false, caller: undefined, callees: [] },
    totalMs: variants.map(() => 0),
  };
  const nodes: FlameNode[] = [];
  for (const [callerIndex, frame, totalMs] of calls) {
    const caller = nodes[callerIndex] ?? root;
    const node = { ...(frames[frame] as FlameFrame), caller, callees: [], totalMs };
    nodes.push(node);
    caller.callees.push(node);
    if (caller === root) root.totalMs = totalMs.map((ms, side) => ms + timeOf(root, side));
  }
  // By both variants' times, so that the order stays when the widths are switched.
  const bothMs = (node: FlameNode): number => timeOf(node, 0) + timeOf(node, 1);
  for (const { callees } of [root, ...nodes]) callees.sort((a, b) => bothMs(b) - bothMs(a));
  return root;
}

/** Row by row from the top, and from left to right. */
export function barsOf(zoomed: FlameNode, side: number): Bar[] {
  const stack: FlameNode[] = [];
  for (let node: FlameNode | undefined = zoomed; node; node = node.caller) stack.unshift(node);
  const bars = stack
    .toSpliced(1, Math.max(0, stack.length - 2 - MOST_CALLERS_SHOWN))
    .map((node, row): Bar => ({ node, row, left: 0, width: 1 }));
  for (let index = bars.length - 1; index < bars.length; index++) {
    const bar = bars[index] as Bar;
    let { left } = bar;
    for (const node of bar.node.callees) {
      const width = timeOf(node, side) / timeOf(zoomed, side);
      if (width >= NARROWEST_FRACTION) bars.push({ node, row: bar.row + 1, left, width });
      left += width;
    }
  }
  return bars;
}

export const matches = ({ name, place, caller }: FlameNode, term: string): boolean =>
  term !== "" &&
  caller !== undefined &&
  `${name} ${place}`.toLowerCase().includes(term.toLowerCase());

/** Without those beneath another match, whose time that one holds already. */
export function outermostMatches(root: FlameNode, term: string): FlameNode[] {
  const found: FlameNode[] = [];
  const waiting = [root];
  for (const node of waiting) {
    if (matches(node, term)) found.push(node);
    else waiting.push(...node.callees);
  }
  return found;
}

/** Where an arrow key leads. Undefined for other keys. */
export function neighbourOf(bars: readonly Bar[], from: Bar, key: string): Bar | undefined {
  const inRow = (row: number): Bar[] => bars.filter((bar) => bar.row === row);
  const own = inRow(from.row);
  switch (key) {
    case "ArrowLeft":
      return own[own.indexOf(from) - 1] ?? from;
    case "ArrowRight":
      return own[own.indexOf(from) + 1] ?? from;
    case "ArrowUp":
      return inRow(from.row - 1).findLast(({ left }) => left <= from.left) ?? from;
    case "ArrowDown":
      // Above a zoomed bar some callers are left out, so the next row may hold no direct callee.
      return (
        inRow(from.row + 1).find(
          ({ node, width }) => node.caller === from.node || (width === 1 && from.width === 1),
        ) ?? from
      );
    default:
      return undefined;
  }
}
