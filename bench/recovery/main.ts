import os from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import PQueue from "p-queue";
import { CASES, type Case } from "./cases.js";
import { startMariadb } from "./databases.js";
import { isRight, printSummary, printTrial } from "./summary.js";
import { runTrial, type Trial } from "./trial.js";

const program = new Command("npm run bench:recovery --")
  .description("Checks the verdicts on recovery. Needs redis-server 7 and mariadb-server.")
  .argument("[cases...]", "run only the cases whose names contain one of these, like 'redis-hang'")
  .option("--trials <count>", "how many trials of each case", Number, 10)
  .option("--parallel <count>", "how many trials run at once", Number, 12)
  .option("--out <folder>", "where each result is kept", join(".proofload", "bench-recovery"))
  .addHelpText("after", `\nCases:\n${CASES.map(({ name }) => `  ${name}`).join("\n")}`)
  .parse();
const { out, ...counts } = program.opts<{ trials: number; parallel: number; out: string }>();
for (const [flag, count] of Object.entries(counts))
  if (!Number.isInteger(count) || count < 1)
    program.error(`--${flag} takes a whole number, from 1 up.`);
const parts = program.args.length > 0 ? program.args : [""];
const unknown = parts.find((part) => !CASES.some(({ name }) => name.includes(part)));
if (unknown) program.error(`No case has "${unknown}" in its name. --help lists them.`);
const chosen = CASES.filter(({ name }) => parts.some((part) => name.includes(part)));

// The trials under way must end in order, since a Redis that was restarted would outlive this process.
let isStopping = false;
for (const name of ["SIGINT", "SIGTERM"])
  process.once(name, () => {
    isStopping = true;
  });

console.log(
  `${os.cpus()[0]?.model}, ${os.availableParallelism()} cores, ${os.type()} ${os.release()}, Node ${process.versions.node}`,
);
const mariadb = await startMariadb();
const trials: Trial[] = [];

async function keepTrial(kind: Case, folder: string): Promise<void> {
  if (isStopping) return;
  try {
    const trial = await runTrial(kind, mariadb, folder);
    if (isStopping) return;
    printTrial(trial, folder);
    trials.push(trial);
  } catch (error) {
    if (!isStopping) console.error(`${folder} could not be run:`, error);
    isStopping = true;
  }
}

const queue = new PQueue({ concurrency: counts.parallel });
for (let number = 1; number <= counts.trials; number++)
  for (const kind of chosen)
    void queue.add(() => keepTrial(kind, join(out, `${kind.name}-${number}`)));
await queue.onIdle();
await mariadb.close();
printSummary(chosen, trials);
process.exitCode = !isStopping && trials.every(isRight) ? 0 : 1;
