import type { Case } from "./cases.js";
import { faultOf, mistakesOf, wasLate } from "./judge.js";
import type { Trial } from "./trial.js";

export const isRight = (trial: Trial): boolean => mistakesOf(trial).length === 0;

export function printTrial(trial: Trial, folder: string): void {
  const remark = isRight(trial)
    ? ""
    : ` WRONG: ${mistakesOf(trial).join("; ")}. ${trial.result.finding}`;
  console.log(`${folder}: ${faultOf(trial)?.state}${remark}`);
}

export function printSummary(cases: readonly Case[], trials: readonly Trial[]): void {
  console.log(
    "\n| Dependency | Fault | Service | True outcome | Trials | Confirmed by the witness | Right | Generator late |",
  );
  console.log("|---|---|---|---|--:|--:|--:|--:|");
  for (const kind of cases.toSorted((a, b) => a.name.localeCompare(b.name))) {
    const own = trials.filter((trial) => trial.kind === kind);
    const cells = [
      ...[kind.database, kind.fault, kind.shop, kind.truth, own.length],
      own.filter(({ testimony }) => testimony.outcome === kind.truth).length,
      own.filter(isRight).length,
      own.filter(wasLate).length,
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
  console.log(`\n${trials.filter(isRight).length} of ${trials.length} were right.`);
}
