// No profiler says where a function ends, which tells a closure in it from a handler further down.
import { readFileSync, statSync } from "node:fs";

const MAX_SOURCE_BYTES = 5e6;
/** A longer line is minified, and shows no nesting. */
const LONGEST_LINE = 500;
/** The rest of a signature that is spread over lines, or an opening brace on a line of its own. */
const CONTINUATION = /^(?:\{|[)\]].*(?:[{:]|=>)|\}[:)].*(?:\{|=>))$/;

const indentOf = (text: string): number => text.search(/\S/);

/** The last line that is indented under this one. Lines count from 1. */
export function lastLineOf(lines: readonly string[], startLine: number): number | undefined {
  let at = startLine - 1;
  // Python starts a function at its first decorator.
  while (lines[at]?.trimStart().startsWith("@")) at += 1;
  const first = lines[at];
  if (first === undefined || first.length > LONGEST_LINE) return undefined;
  for (let text = lines[++at]; text !== undefined; text = lines[++at]) {
    const isOutside = indentOf(text) >= 0 && indentOf(text) <= indentOf(first);
    if (isOutside && !CONTINUATION.test(text.trim())) break;
  }
  return at;
}

/** Empty if the source is not on this machine. */
export function readLines(path: string): string[] {
  try {
    const file = statSync(path);
    return file.isFile() && file.size <= MAX_SOURCE_BYTES
      ? readFileSync(path, "utf8").split("\n")
      : [];
  } catch {
    return [];
  }
}
