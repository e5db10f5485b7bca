import { mkdirSync } from "node:fs";
import os from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { median } from "../speed/measure.js";
import {
  BASELINE_HASHES,
  besideBurner,
  type Gated,
  runGate,
  runNaive,
  runStored,
} from "./trial.js";

const PLANTED_RISE = 0.1;
const CALIBRATION_HASHES = 115;
const LEAST_SHARE_CAUGHT = 0.9;

interface Kind {
  slowed: boolean;
  burner: boolean;
}

interface Trial extends Kind {
  gate: Gated;
  naiveFailed: boolean;
  /** Against the last trial of the same kind, for identical code. */
  storedVerdict: string | undefined;
}

/** The kinds are interleaved, so that each meets the machine's good and bad hours alike. */
const CYCLE: Kind[] = [false, false, true].flatMap((slowed) =>
  [false, true].map((burner) => ({ slowed, burner })),
);

const nameOf = ({ slowed, burner }: Kind): string =>
  `${slowed ? "slower" : "identical"}${burner ? ", beside the burner" : ""}`;
const percent = (share: number): string => `${share < 0 ? "" : "+"}${(100 * share).toFixed(1)}%`;
const mean = (values: number[]): number => values.reduce((a, b) => a + b, 0) / values.length;
const medianChange = (runs: Gated[]): number =>
  median(runs.flatMap(({ change }) => change?.estimate ?? []));

/**
 * Part of the latency is not hashing, and that part varies with the machine's load. So the work that
 * makes a rise of 10% is worked out anew for each trial, from all the slower runs before it: by their
 * median, since a run on a saturated host can show several times the rise.
 */
function slowedHashes(earlier: Gated[]): number {
  const risesPerHash = earlier.flatMap(({ change, hashes }) =>
    change ? change.estimate / (hashes - BASELINE_HASHES) : [],
  );
  const extra = PLANTED_RISE / median(risesPerHash);
  if (!(extra > 0)) throw new Error("The calibration saw no slowdown. Try on a quieter machine.");
  return BASELINE_HASHES + Math.round(extra);
}

function printSummary(trials: Trial[]): void {
  console.log(
    "\n| Candidate | Trials | Median change of p50 | Failed | Passed | Inconclusive | Invalid | Naive failed |",
  );
  console.log("|---|--:|--:|--:|--:|--:|--:|--:|");
  for (const name of new Set(trials.map(nameOf))) {
    const own = trials.filter((trial) => nameOf(trial) === name);
    const verdicts = ["fail", "pass", "inconclusive", "invalid"].map(
      (verdict) => own.filter(({ gate }) => gate.verdict === verdict).length,
    );
    const naive = own.filter(({ naiveFailed }) => naiveFailed).length;
    const change = percent(medianChange(own.map(({ gate }) => gate)));
    console.log(`| ${[name, own.length, change, ...verdicts, naive].join(" | ")} |`);
  }
  const stored = trials.flatMap(({ storedVerdict }) => storedVerdict ?? []);
  const storedFailures = stored.filter((verdict) => verdict === "fail").length;
  console.log(
    `\nIdentical code against a stored baseline: ${storedFailures} of ${stored.length} failed.`,
  );
  console.log(`A comparison took ${mean(trials.map(({ gate }) => gate.seconds)).toFixed(0)} s.`);
}

function meetsTheAims(trials: Trial[]): boolean {
  const slowed = trials.filter((trial) => trial.slowed);
  const caught = slowed.filter(({ gate }) => gate.verdict === "fail");
  const criedWolf = trials.some(
    ({ slowed, gate }) => !slowed && ["fail", "invalid"].includes(gate.verdict),
  );
  return !criedWolf && caught.length >= LEAST_SHARE_CAUGHT * slowed.length;
}

const program = new Command("npm run bench:gate --")
  .option("--cycles <count>", "each is four identical trials and two slower ones", Number, 10)
  .option("--out <folder>", "where every trial's result is kept", join(".proofload", "bench-gate"))
  .parse();
const { cycles, out } = program.opts<{ cycles: number; out: string }>();
if (!Number.isInteger(cycles) || cycles < 1) program.error("--cycles takes a whole number.");

console.log(
  `${os.cpus()[0]?.model}, ${os.availableParallelism()} cores, ${os.type()} ${os.release()}, Node ${process.versions.node}`,
);
const slowedRuns = [await runGate(CALIBRATION_HASHES, join(out, "calibration"))];
const trials: Trial[] = [];
const lastFolders = new Map<string, string>();
for (const kind of Array.from({ length: cycles }, () => CYCLE).flat()) {
  const folder = join(out, `trial-${trials.length + 1}`);
  mkdirSync(folder, { recursive: true });
  const hashes = kind.slowed ? slowedHashes(slowedRuns) : BASELINE_HASHES;
  const both = async (): Promise<Pick<Trial, "gate" | "naiveFailed">> => ({
    gate: await runGate(hashes, folder),
    naiveFailed: await runNaive(hashes, folder),
  });
  const { gate, naiveFailed } = await (kind.burner ? besideBurner(both) : both());
  if (kind.slowed) slowedRuns.push(gate);
  const earlier = kind.slowed ? undefined : lastFolders.get(nameOf(kind));
  trials.push({
    ...kind,
    gate,
    naiveFailed,
    storedVerdict: earlier && (await runStored(folder, earlier)),
  });
  lastFolders.set(nameOf(kind), folder);
  const { change } = gate;
  const figures =
    change &&
    `, p50 ${percent(change.estimate)} (${percent(change.low)} to ${percent(change.high)})`;
  console.log(
    `${trials.length}. ${nameOf(kind)}, ${hashes} hashes: ${gate.verdict}${figures ?? ""}; naive ${naiveFailed ? "fail" : "pass"}`,
  );
}
printSummary(trials);
process.exitCode = meetsTheAims(trials) ? 0 : 1;
