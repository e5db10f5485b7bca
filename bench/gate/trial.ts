import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { PROOFLOAD } from "../speed/contenders.js";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
/** Longer than a trial, and a bound on the burner should the benchmark be killed. */
const BURNER_SECONDS = 330;

const WEIGHTS = { list: 50, item: 30, checkout: 17, search: 3 };
const SCENARIO = {
  name: "shop",
  traffic: [
    {
      rate: 80,
      mix: Object.entries(WEIGHTS).map(([name, weight]) => ({
        weight,
        requests: [{ name, path: `/${name}` }],
      })),
    },
  ],
};

/** The parts of result.json that the benchmark reads. */
interface Result {
  verdict: string;
  finding: string;
  durationMs: number;
  comparisons: { metric: string; change: number | null; rounds: number }[];
}

export interface Outcome extends Pick<Result, "verdict" | "finding"> {
  seconds: number;
  rounds: number;
  /** Of the requests' medians. Null if the run was invalid. */
  change: number | null;
}

async function proofload(args: string[], out: string): Promise<Outcome> {
  const child = execFile(process.execPath, [PROOFLOAD, ...args, "--out", out]);
  const [code] = await once(child, "close");
  if (![0, 1, 3].includes(code)) throw new Error(`proofload ${args[0]} exited with ${code}.`);
  const result: Result = JSON.parse(readFileSync(join(out, "result.json"), "utf8"));
  const { verdict, finding, durationMs, comparisons } = result;
  const { change = null, rounds = 0 } =
    comparisons.findLast(({ metric }) => metric === "weighted_p50") ?? {};
  return { verdict, finding, seconds: durationMs / 1000, rounds, change };
}

/** `proofload compare` on its defaults, unless flags are given. */
export function runGate(planted: string, folder: string, flags: string[] = []): Promise<Outcome> {
  mkdirSync(folder, { recursive: true });
  const scenario = join(folder, "shop.json");
  writeFileSync(scenario, JSON.stringify(SCENARIO));
  const service = `"${process.execPath}" "${here("service.js")}"`;
  const sides = ["--baseline", `${service} none 1`, "--candidate", `${service} ${planted}`];
  // The time to a verdict is measured here, and that of explaining it in bench/explain.
  return proofload(["compare", scenario, "--no-profile", ...sides, ...flags], join(folder, "gate"));
}

/** `proofload gate` on one trial's result, with an earlier one's as the stored baseline. */
export async function runStored(folder: string, earlierFolder: string): Promise<string> {
  const args = ["gate", join(folder, "gate"), "--baseline", join(earlierFolder, "gate")];
  return (await proofload(args, join(folder, "stored"))).verdict;
}

export async function besideBurner<Value>(work: () => Promise<Value>): Promise<Value> {
  const burner = spawn(process.execPath, [here("burner.js"), String(BURNER_SECONDS)]);
  try {
    return await work();
  } finally {
    burner.kill();
  }
}
