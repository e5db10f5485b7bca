// Failing answers as plain text, for the terminal, Markdown's code blocks and JUnit.
import { formatCount } from "../common/quantities.js";
import type { FailureExample, ServerOutput } from "./model/section.js";

const LABEL_WIDTH = "headers  ".length;
/** As Node, Java and .NET print them, with the innermost first. */
const STACK_FRAME = /^\s+at \S/;
const MOST_STACK_FRAMES = 2;

function labelled(label: string, lines: readonly string[]): string[] {
  return lines
    .filter((line) => line !== "")
    .map((line, index) => (index === 0 ? label : "").padEnd(LABEL_WIDTH) + line);
}

function clipped(line: string, columns: number): string {
  const characters = [...line];
  return characters.length > columns ? `${characters.slice(0, columns - 1).join("")}…` : line;
}

/** A line for each fact. The `curl` line is never cut, so that it can be copied. */
export function briefLines(example: FailureExample, columns: number): string[] {
  const oneLine = (text: string): string =>
    clipped(text.replace(/\s+/g, " ").trim(), Math.max(20, columns - LABEL_WIDTH));
  return [
    ...labelled("cause", [oneLine(example.cause)]),
    ...labelled("body", [oneLine(example.body)]),
    ...labelled("trace", [oneLine(example.traceId)]),
    ...labelled("repeat", [example.curl]),
  ];
}

export function fullLines(example: FailureExample): string[] {
  return [
    ...labelled("when", [example.when]),
    ...labelled("cause", example.cause.split("\n")),
    ...labelled("status", [example.status]),
    ...labelled("headers", example.headers),
    ...labelled("body", example.body.split("\n")),
    ...labelled("trace", [example.traceId]),
    ...labelled("repeat", [example.curl]),
  ];
}

/** Stack traces are cut short, or their frames would push the error's message out. */
export function lastLines({ lines }: ServerOutput, count: number, columns: number): string[] {
  let depth = 0;
  const kept = lines.flatMap((line) => {
    depth = STACK_FRAME.test(line) ? depth + 1 : 0;
    if (depth <= MOST_STACK_FRAMES) return line;
    return depth === MOST_STACK_FRAMES + 1 ? "    …" : [];
  });
  return kept.slice(-count).map((line) => clipped(line, columns));
}

export const describeMoreKinds = (count: number): string =>
  `The HTML report has ${formatCount(count, "more kind")} of failure.`;
