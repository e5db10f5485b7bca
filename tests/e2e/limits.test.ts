import { expect, test } from "vitest";
import { cli, resultFrom, run, startCli } from "../support/cli.js";
import { folderWith } from "../support/files.js";
import { closedPort, httpServer } from "../support/servers.js";

const STEP = ["--duration", "2s", "--warmup", "0"];

/** Answers in order, one each `gapMs` by the clock, so its capacity is known whatever the machine. */
function serverWithGap(gapMs) {
  let freeAtMs = 0;
  return httpServer((_request, response) => {
    freeAtMs = Math.max(freeAtMs, performance.now()) + gapMs;
    setTimeout(() => response.end("ok"), freeAtMs - performance.now());
  });
}

test("capacity finds the limit of a server that answers 50 a second", async () => {
  const { url } = await serverWithGap(20);
  const { result, code } = await resultFrom(["capacity", url, "--rate", "35", ...STEP]);
  const { ratePerSecond, limit, steps } = result.capacity;
  expect([code, limit]).toEqual([0, "server"]);
  expect(ratePerSecond).toBeGreaterThan(38);
  expect(ratePerSecond).toBeLessThan(55);
  expect(steps).toContainEqual(expect.objectContaining({ ratePerSecond: 70, outcome: "server" }));
  expect(result.variants[0].requests.scheduled).toBe(Math.ceil(2 * ratePerSecond));
  expect(result.explanation).toEqual({
    lines: [expect.stringContaining("given by URL"), "No span shows what ran out."],
  });
});

test("capacity does not blame the server for a saturated generator", async () => {
  const { url } = await httpServer();
  // Each connection sets the generator's thread spinning through much of a step, on any machine.
  const cwd = folderWith({
    "burden.cjs": `
      const { Socket } = require("node:net");
      const { connect } = Socket.prototype;
      let spin;
      Socket.prototype.connect = function (...args) {
        clearTimeout(spin);
        spin = setTimeout(() => {
          const untilMs = performance.now() + 1200;
          while (performance.now() < untilMs);
        }, 500);
        return connect.apply(this, args);
      };`,
  });
  const env = { NODE_OPTIONS: "--require ./burden.cjs" };
  const flags = ["--rate", "1", "--max-rate", "1", ...STEP];
  const { result, code } = await resultFrom(["capacity", url, ...flags], { cwd, env });
  expect([code, result.capacity.limit]).toEqual([3, "generator"]);
  expect(result.finding).toMatch(/keep its schedule|stood still/);
  expect(result.explanation.cause).toBe("generator");
});

test("capacity does not blame the server for too few connections", async () => {
  const { url } = await httpServer((_request, response) => setTimeout(() => response.end(), 100));
  const flags = ["--rate", "30", "-c", "2", "--duration", "1s", "--warmup", "0"];
  const { result, code } = await resultFrom(["capacity", url, ...flags]);
  expect([code, result.capacity.limit]).toEqual([3, "generator"]);
  expect(result.capacity.steps[0].reason).toContain("Raise --connections");
  expect(result.finding).toContain("the capacity is at least");
});

test("capacity lengthens a step that is too short for the server's steady latency", async () => {
  const { url } = await httpServer((_request, response) => setTimeout(() => response.end(), 1500));
  const flags = ["--max-rate", "30", "--threshold", "p99 < 5s", ...STEP];
  const { result, variant } = await resultFrom(["capacity", url, ...flags]);
  expect(result.capacity).toMatchObject({ ratePerSecond: 30, limit: "ceiling" });
  expect(variant.requests.scheduled).toBeGreaterThanOrEqual(180);
});

test("capacity tries a rate again after one pause of the generator, however slow the server", async () => {
  const { url } = await httpServer((_request, response, index) => {
    setTimeout(() => response.end(), 600);
    if (index > 0) return;
    child.kill("SIGSTOP");
    setTimeout(() => child.kill("SIGCONT"), 700);
  });
  const flags = [
    "--max-rate",
    "30",
    "--threshold",
    "p99 < 5s",
    "--duration",
    "1s",
    "--warmup",
    "0",
  ];
  const { child, finished } = startCli(["capacity", url, ...flags, "--json"]);
  const [first, second] = JSON.parse((await finished).stdout).capacity.steps;
  expect([first.outcome, second.ratePerSecond]).toEqual(["generator", 30]);
});

test("a rate that brings a launched server down while it warms up is a rate that failed", async () => {
  const cwd = folderWith({
    "server.cjs": `
      const fs = require("node:fs");
      // Only its first launch, for the first rate, stays up.
      let left = fs.existsSync("launched") ? 2 : Infinity;
      fs.writeFileSync("launched", "");
      require("node:http")
        .createServer((_, response) => (left-- === 0 ? process.exit(1) : response.end()))
        .listen(process.env.PORT, "127.0.0.1");`,
    "scenario.json": JSON.stringify({
      name: "frail",
      variants: { main: { command: "node server.cjs" } },
      traffic: [{ rate: 30, duration: "400ms" }],
      thresholds: ["p99 < 5s"],
      warmup: "400ms",
    }),
  });
  const { result, code } = await resultFrom(["capacity", "scenario.json"], { cwd });
  expect([code, result.capacity.limit]).toEqual([0, "server"]);
  expect(result.capacity.ratePerSecond).toBe(30);
  expect(result.finding).toContain("exited with code 1");
  expect(result.explanation).toBeUndefined();
});

test("capacity says so when it reaches the ceiling, when nothing holds, and when nothing answers", async () => {
  const fine = await httpServer();
  const ceiling = await resultFrom(["capacity", fine.url, "--max-rate", "20", ...STEP]);
  expect(ceiling.result.capacity).toMatchObject({ ratePerSecond: 20, limit: "ceiling" });

  const broken = await httpServer((_request, response) => response.writeHead(503).end());
  const none = await resultFrom(["capacity", broken.url, "--rate", "2", ...STEP]);
  expect([none.code, none.result.capacity.ratePerSecond]).toEqual([1, null]);

  expect((await cli(["capacity", `http://127.0.0.1:${await closedPort()}`])).code).toBe(3);
});

test("--stop-early ends a run whose threshold is lost, and judges only that one", async () => {
  const { url } = await httpServer((_request, response) => response.writeHead(500).end());
  const claims = ["--threshold", "error_rate < 1%", "--threshold", "requests >= 15000"];
  const { result, variant, code } = await run([
    url,
    "--rate",
    "50",
    "--duration",
    "5m",
    "--stop-early",
    ...claims,
  ]);
  expect([code, result.stoppedEarly, result.interrupted]).toEqual([1, true, false]);
  expect(result.thresholds.map(({ threshold }) => threshold)).toEqual(["error_rate < 1%"]);
  // Not before 1% of all 15,000 have failed.
  expect(variant.requests.failed).toBeGreaterThanOrEqual(150);
  expect(variant.requests.failed).toBeLessThan(1000);
});

test("--stop-early lets a run with a bad start make up for it", async () => {
  const { url } = await httpServer((_request, response, index) =>
    response.writeHead(index < 20 ? 500 : 200).end(),
  );
  const flags = ["--rate", "50", "--duration", "3s", "--threshold", "error_rate < 15%"];
  const { result, code } = await run([url, ...flags, "--stop-early"]);
  expect([code, result.stoppedEarly]).toEqual([0, false]);
});
