import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import PQueue from "p-queue";
import { PROOFLOAD } from "../speed/contenders.js";
import { type Case, FAULT_AT_MS, proxyFaultOf } from "./cases.js";
import { type Database, type Mariadb, startRedis } from "./databases.js";
import type { Result } from "./result.js";
import { type Testimony, witness } from "./witness.js";

export interface Trial {
  kind: Case;
  result: Result;
  testimony: Testimony;
}

const ABOUT_PER_SECOND = 10;
const [FAILED, INVALID] = [1, 3];
/** Starting takes most of a trial's CPU time. Many starts at once would spoil each other's baselines. */
const starts = new PQueue({ intervalCap: 1, interval: 800 });

function scenarioOf(kind: Case, database: Database, logFile: string): object {
  const service = fileURLToPath(new URL(`services/${kind.database}.js`, import.meta.url));
  const stream = (name: string, rate: number): object => ({
    rate,
    duration: `${kind.trafficMs}ms`,
    timeout: `${kind.clientTimeoutMs}ms`,
    requests: [{ name, path: `/${name}` }],
  });
  const proxyFault = proxyFaultOf(kind);
  return {
    name: kind.name,
    variants: {
      main: {
        command: `exec "${process.execPath}" "${service}" ${kind.shop}`,
        env: { ...database.env, WORK_MS: `${kind.workMs}`, LOG_FILE: logFile },
      },
    },
    dependencies: { db: { upstream: `127.0.0.1:${database.port}`, usedBy: ["order"] } },
    traffic: [
      stream("order", kind.ordersPerSecond),
      ...(kind.bystander ? [stream("about", ABOUT_PER_SECOND)] : []),
    ],
    events: [
      {
        at: `${FAULT_AT_MS}ms`,
        duration: `${kind.faultMs}ms`,
        ...(proxyFault ? { dependency: "db", ...proxyFault } : database.restart),
      },
    ],
  };
}

/** A process of its own, so that one trial's start does not delay another's timed command. */
async function runProofload(scenario: object, folder: string): Promise<Result> {
  const [file, resultFile] = [join(folder, "scenario.json"), join(folder, "result.json")];
  writeFileSync(file, JSON.stringify(scenario));
  rmSync(resultFile, { force: true });
  await starts.add(() => undefined);
  await new Promise<void>((ended, failed) =>
    execFile(process.execPath, [PROOFLOAD, "run", file, "--out", folder], (error) =>
      error && error.code !== FAILED && error.code !== INVALID ? failed(error) : ended(),
    ),
  );
  return JSON.parse(readFileSync(resultFile, "utf8"));
}

/** Leaves the scenario, its result, the shop's log and the witness's figures in `folder`. */
export async function runTrial(kind: Case, mariadb: Mariadb, folder: string): Promise<Trial> {
  mkdirSync(folder, { recursive: true });
  const logFile = resolve(folder, "shop.jsonl");
  writeFileSync(logFile, "");
  const database = await (kind.database === "redis" ? startRedis() : mariadb.newDatabase());
  try {
    const result = await runProofload(scenarioOf(kind, database, logFile), folder);
    const lines = readFileSync(logFile, "utf8").split("\n").filter(Boolean);
    const log = lines.map((line) => JSON.parse(line));
    const testimony = witness(kind, log, await database.storedOrders());
    writeFileSync(join(folder, "witness.json"), JSON.stringify(testimony));
    return { kind, result, testimony };
  } finally {
    await database.close();
  }
}
