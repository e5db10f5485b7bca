import { type ChildProcess, execFile, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { type Benchmark, whole } from "./efficiency.js";
import { BARE_ENV, GENERATOR_CORE, isInstalled, median, SERVER_CORE } from "./measure.js";
import type { PathFigures, Trips } from "./proxy-client.js";
import { freePort, untilListening } from "./servers.js";

const PARTS = fileURLToPath(new URL("./proxy-parts.js", import.meta.url));
const CLIENT = fileURLToPath(new URL("./proxy-client.js", import.meta.url));
const MOST_ADDED_MS = 0.3;
const WARM_UP_SECONDS = 2;
const FLOODERS = 64;
const PACES = { backToBack: "back to back", apart: "1 ms apart" } as const;

type Pace = keyof typeof PACES;
/** The direct connection comes first. */
type Round = PathFigures[];

async function runRound(ports: readonly number[], seconds: number): Promise<Round> {
  const args = ["-c", GENERATOR_CORE, process.execPath, CLIENT, ...[seconds, ...ports].map(String)];
  const options = { env: BARE_ENV, timeout: 1000 * (2 * seconds + 30) };
  return JSON.parse((await promisify(execFile)("taskset", args, options)).stdout);
}

/** Taken within each round. */
function addedMs(rounds: readonly Round[], path: number, pace: Pace, key: keyof Trips): number[] {
  const of = (figures: PathFigures | undefined): number => figures?.[pace][key] ?? Number.NaN;
  return rounds.map((round) => of(round[path]) - of(round[0]));
}

function printTable(names: readonly string[], rounds: readonly Round[]): void {
  const typical = (path: number, pick: (figures: PathFigures) => number): number =>
    median(rounds.map((round) => pick(round[path] as PathFigures)));
  const printRow = (label: string, cellOf: (path: number) => string): void =>
    console.log(`| ${label} | ${names.map((_, path) => cellOf(path)).join(" | ")} |`);
  const signed = (ms: number): string => `${ms < 0 ? "" : "+"}${ms.toFixed(3)}`;
  console.log("\nThe fault proxy with no fault. In brackets, the most that a round added\n");
  console.log(`| | ${names.join(" | ")} |\n|---|${"--:|".repeat(names.length)}`);
  for (const pace of Object.keys(PACES) as Pace[]) {
    for (const key of ["medianMs", "p99Ms"] as const) {
      printRow(`${key.replace("Ms", "")} round trip, ${PACES[pace]}`, (path) => {
        if (path === 0) return `${typical(0, (figures) => figures[pace][key]).toFixed(3)} ms`;
        const added = addedMs(rounds, path, pace, key);
        return `${signed(median(added))} ms (${signed(Math.max(...added))})`;
      });
    }
  }
  printRow("round trips a second, on 64 connections", (path) =>
    whole(typical(path, ({ tripsPerSecond }) => tripsPerSecond)),
  );
  printRow(
    "echoed on one connection",
    (path) => `${whole(typical(path, ({ bytesPerSecond }) => bytesPerSecond) / 1e6)} MB/s`,
  );
}

/** The senders write for as long as the system takes their bytes. */
async function printFloodedMemory(pid: number, port: number, seconds: number): Promise<void> {
  const memory = (): string => {
    const kibibytes = /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
    return `${((1024 * Number(kibibytes)) / 1e6).toFixed(1)} MB`;
  };
  await sleep(1000);
  const idle = memory();
  const block = Buffer.alloc(64_000);
  let brokenCount = 0;
  const sockets = Array.from({ length: FLOODERS }, () => {
    const socket = connect(port, "127.0.0.1").on("error", () => brokenCount++);
    const write = (error?: Error | null): void => void (error || socket.write(block, write));
    write();
    return socket;
  });
  await sleep(1000);
  const early = memory();
  await sleep(1000 * seconds);
  const late = memory();
  const isHung = brokenCount === 0 && sockets.every(({ bytesRead }) => bytesRead === 0);
  for (const socket of sockets) socket.destroy();
  if (!isHung) throw new Error("The flooded connections did not hang.");
  console.log(
    `\nUnder a hang, with ${FLOODERS} senders that flood it, its process took ${idle} before, ${early} after 1 s and ${late} after ${seconds + 1} s.`,
  );
}

/** The proxies share a core with the echo server, and the client has the other. */
const proxy: Benchmark = async ({ rounds: roundCount, seconds }) => {
  const children: ChildProcess[] = [];
  const start = async (commandOn: (port: number) => unknown[]): Promise<number> => {
    const port = await freePort();
    const args = ["-c", SERVER_CORE, ...commandOn(port).map(String)];
    children.push(spawn("taskset", args, { env: BARE_ENV, stdio: "ignore" }));
    await untilListening(port);
    return port;
  };
  try {
    const direct = await start((port) => [process.execPath, PARTS, "echo", port]);
    const startOwn = (part: string): Promise<number> =>
      start((port) => [process.execPath, PARTS, part, port, direct]);
    const ports: Record<string, number> = { Direct: direct, proofload: await startOwn("forward") };
    if (isInstalled("socat")) {
      ports.socat = await start((port) => [
        "socat",
        // Its own 8 kB would hold its throughput back.
        "-b65536",
        `TCP4-LISTEN:${port},bind=127.0.0.1,fork,nodelay,backlog=128`,
        `TCP4:127.0.0.1:${direct},nodelay`,
      ]);
    }
    await runRound(Object.values(ports), WARM_UP_SECONDS);
    const rounds: Round[] = [];
    while (rounds.length < roundCount) rounds.push(await runRound(Object.values(ports), seconds));
    printTable(Object.keys(ports), rounds);
    const hung = await startOwn("hang");
    await printFloodedMemory(children.at(-1)?.pid as number, hung, seconds);
    for (const pace of Object.keys(PACES) as Pace[]) {
      if (median(addedMs(rounds, 1, pace, "medianMs")) < MOST_ADDED_MS) continue;
      console.log(`\nThe proxy must add under ${MOST_ADDED_MS} ms ${PACES[pace]}, and did not.`);
      process.exitCode = 1;
    }
  } finally {
    for (const child of children) child.kill();
  }
};

export const FAULT_PROXY = { proxy };
