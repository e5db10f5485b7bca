import { median } from "../speed/measure.js";
import type { Culprit } from "./cases.js";
import type { Explanation, Trial } from "./trial.js";

const TARGETS = { named: 9 / 10, falselyNamed: 1 / 20, addedSeconds: 30, addedBytes: 1_000_000 };

const kilobytes = (bytes: number): string => `${(bytes / 1000).toFixed(0)} kB`;

/** Where both a function and a span are given, the one that the lines mention first counts. */
function namedFirst({ lines, function: frame, span }: Explanation): Culprit["kind"] {
  if (!frame || !span) return frame ? "function" : span ? "span" : "wait";
  const placeOf = (name: string): number => `${lines.join(" ")} ${name}`.indexOf(name);
  return placeOf(frame.name) < placeOf(span.name) ? "function" : "span";
}

function names(explanation: Explanation, culprit: Culprit): boolean {
  const { cause, function: frame, span } = explanation;
  if (namedFirst(explanation) !== culprit.kind) return false;
  switch (culprit.kind) {
    case "function":
      // Go puts the package before a function's name.
      return frame?.name.replace(/^main\./, "") === culprit.name && frame.file === culprit.file;
    case "span":
      return span?.name === culprit.name && `${span.runs?.map(Math.round)}` === `${culprit.runs}`;
    case "wait":
      return cause === "waits";
  }
}

function isRight({ kind: { planted }, explanation }: Trial): boolean {
  if (!planted) return !explanation?.function && !explanation?.span;
  return explanation?.request === planted.request && names(explanation, planted.culprit);
}

export function printTrial(trial: Trial): void {
  const { kind, verdict, explanation, isProfiled, addedSeconds, addedBytes } = trial;
  const cost = `+${addedSeconds.toFixed(1)} s, +${kilobytes(addedBytes)}`;
  const remarks = `${isProfiled ? "" : ", no profile"}${isRight(trial) ? "" : " WRONG"}`;
  console.log(`${kind.name}: ${verdict} (${cost})${remarks}`);
  for (const line of explanation?.lines ?? []) console.log(`    ${line}`);
  if (isRight(trial)) return;
  console.log(`    got      ${JSON.stringify({ ...explanation, lines: undefined })}`);
  console.log(`    expected ${JSON.stringify({ ...kind.planted, edit: undefined })}`);
}

/** Returns whether every target is met. */
export function printSummary(trials: readonly Trial[]): boolean {
  const planted = trials.filter(({ kind }) => kind.planted);
  const identical = trials.filter(({ kind }) => !kind.planted);
  const named = planted.filter(isRight).length;
  const falselyNamed = identical.filter((trial) => !isRight(trial)).length;
  const profiled = identical.filter(({ isProfiled }) => isProfiled).length;
  const seconds = trials.map(({ addedSeconds }) => addedSeconds);
  const bytes = trials.map(({ addedBytes }) => addedBytes);
  const rows: [measure: string, found: string, target: string, isMet: boolean][] = [
    [
      "Planted causes named first",
      `${named} of ${planted.length}`,
      "at least 9 of 10",
      named >= TARGETS.named * planted.length,
    ],
    [
      "Identical code, something named",
      `${falselyNamed} of ${identical.length}`,
      "at most 1 of 20",
      falselyNamed <= TARGETS.falselyNamed * identical.length,
    ],
    // A comparison without profiles names nothing, and so would meet the target above.
    [
      "Identical code, profiled",
      `${profiled} of ${identical.length}`,
      "all",
      profiled === identical.length,
    ],
    [
      "Time added",
      `median ${median(seconds).toFixed(1)} s, at most ${Math.max(...seconds).toFixed(1)} s`,
      `at most ${TARGETS.addedSeconds} s`,
      Math.max(...seconds) <= TARGETS.addedSeconds,
    ],
    [
      "Growth of the result",
      `median ${kilobytes(median(bytes))}, at most ${kilobytes(Math.max(...bytes))}`,
      `at most ${kilobytes(TARGETS.addedBytes)}`,
      Math.max(...bytes) <= TARGETS.addedBytes,
    ],
  ];
  console.log("\n| Measure | Found | Target | Met |\n|---|---|---|---|");
  for (const [measure, found, target, isMet] of rows)
    console.log(`| ${measure} | ${found} | ${target} | ${isMet ? "yes" : "NO"} |`);
  return rows.every(([, , , isMet]) => isMet);
}
