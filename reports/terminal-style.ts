import picocolors from "picocolors";
import type { Verdict } from "../results/schema/result.js";

export type Colors = ReturnType<typeof picocolors.createColors>;

export interface TerminalStyle {
  colors: Colors;
  columns: number;
}

export const PLAIN_STYLE: TerminalStyle = { colors: picocolors.createColors(false), columns: 100 };

/** Colour only on a terminal, and never against `NO_COLOR`. */
export function styleFor(
  stream: { isTTY?: boolean; columns?: number },
  env: NodeJS.ProcessEnv,
): TerminalStyle {
  const forced = env.FORCE_COLOR !== undefined && env.FORCE_COLOR !== "0";
  const colored = !env.NO_COLOR && (forced || (stream.isTTY === true && env.TERM !== "dumb"));
  return {
    colors: picocolors.createColors(colored),
    columns: Math.min(stream.columns || PLAIN_STYLE.columns, PLAIN_STYLE.columns),
  };
}

/** Text from a file or a server must not be able to drive the terminal, or to reverse what follows it. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu, "\ufffd");
}

/** Breaks at spaces, and keeps a number with its unit. Lines that are indented are left whole. */
export function wrap(text: string, columns: number): string[] {
  return printable(text)
    .split("\n")
    .flatMap((paragraph) => {
      if (paragraph.startsWith(" ")) return [paragraph];
      const lines: string[] = [];
      for (const word of paragraph.split(/ (?!(?:ms|s|[kMG]?B)\b)/)) {
        const last = lines.at(-1);
        if (last !== undefined && last.length + 1 + word.length <= columns)
          lines[lines.length - 1] = `${last} ${word}`;
        else lines.push(word);
      }
      return lines;
    });
}

/** Between two variants. */
export const GAP = "   ";

export const widest = (texts: readonly string[]): number =>
  Math.max(0, ...texts.map((text) => text.length));

export function paint(tone: Verdict | undefined, text: string, { colors }: TerminalStyle): string {
  if (tone === undefined) return text;
  return (tone === "pass" ? colors.green : tone === "fail" ? colors.red : colors.yellow)(text);
}

/** The variants' indexes, in as many blocks as it takes to fit beside the labels. */
export function blocksOf(widths: readonly number[], room: number): number[][] {
  const blocks: number[][] = [];
  let used = Number.POSITIVE_INFINITY;
  widths.forEach((width, column) => {
    used += GAP.length + width;
    if (used <= room) blocks.at(-1)?.push(column);
    else {
      blocks.push([column]);
      used = GAP.length + width;
    }
  });
  return blocks;
}
