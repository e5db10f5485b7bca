/** A table of text that any format can draw. */
export interface TextTable {
  title: string;
  head: string[];
  rows: string[][];
  /** The columns of words, which are set left. All others hold figures. */
  wordColumns: number[];
}

export const NO_FIGURE = "–";
