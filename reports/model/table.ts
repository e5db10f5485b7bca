import { formatQuantity, type Unit } from "../../common/quantities.js";

/** A table of text that any format can draw. */
export interface TextTable {
  title: string;
  head: string[];
  rows: string[][];
  /** The columns of words, which are aligned left. All others hold figures. */
  wordColumns: number[];
}

export const NO_FIGURE = "–";

/** A table's cell for a value that may be missing. */
export function show(value: number | null | undefined, unit: Unit): string {
  return value === null || value === undefined ? NO_FIGURE : formatQuantity(value, unit);
}

export function distinct(names: readonly string[]): string[] {
  return [...new Set(names)];
}

/** Cuts between characters, never within one. */
export function shortened(text: string, mostCharacters: number): string {
  const characters = [...text];
  if (characters.length <= mostCharacters) return text;
  return `${characters.slice(0, mostCharacters - 1).join("")}…`;
}

/** The `most` that rank first, in the order that they had. */
export function firstByRank<Item>(
  items: readonly Item[],
  most: number,
  compare: (a: Item, b: Item) => number,
): Item[] {
  const kept = new Set(items.toSorted(compare).slice(0, most));
  return items.filter((item) => kept.has(item));
}

/** The figures before, during and after a fault, in one cell. */
export const acrossPhases = (cells: readonly string[]): string => cells.filter(Boolean).join(" → ");
