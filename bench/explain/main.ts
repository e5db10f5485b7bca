import os from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { identicalCases, PLANTED } from "./cases.js";
import { printSummary, printTrial } from "./summary.js";
import { runTrial, type Trial } from "./trial.js";

const IDENTICAL_TRIALS = 20;

const program = new Command("npm run bench:explain --")
  .description("Checks what compare names as a regression's cause. Needs go, python3 and py-spy.")
  .argument("[cases...]", "run only the cases whose names contain one of these, like 'identical'")
  .option("--identical <count>", "how many trials of identical code", Number, IDENTICAL_TRIALS)
  .option("--out <folder>", "where each result is kept", join(".proofload", "bench-explain"))
  .addHelpText("after", `\nPlanted cases:\n${PLANTED.map(({ name }) => `  ${name}`).join("\n")}`)
  .parse();
const { identical, out } = program.opts<{ identical: number; out: string }>();
if (!Number.isInteger(identical) || identical < 0)
  program.error("--identical takes a whole number.");

const all = [...PLANTED, ...identicalCases(identical)];
const unknown = program.args.find((part) => !all.some(({ name }) => name.includes(part)));
if (unknown) program.error(`No case has "${unknown}" in its name. --help lists them.`);
const chosen = all.filter(
  ({ name }) => program.args.length === 0 || program.args.some((part) => name.includes(part)),
);

console.log(
  `${os.cpus()[0]?.model}, ${os.availableParallelism()} cores, ${os.type()} ${os.release()}, Node ${process.versions.node}`,
);
const trials: Trial[] = [];
for (const kind of chosen) {
  const trial = await runTrial(kind, out);
  printTrial(trial);
  trials.push(trial);
}
process.exitCode = printSummary(trials) ? 0 : 1;
