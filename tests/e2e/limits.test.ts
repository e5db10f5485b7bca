import { expect, test } from "vitest";
import { cli, resultFrom, run, startCli } from "../support/cli.js";
import { closedPort, httpServer, rawServer } from "../support/servers.js";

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
});

test("capacity does not blame the server for a saturated generator", async () => {
  const { url } = await rawServer((socket) => socket.write("HTTP/1.1 204 No Content\r\n\r\n"));
  const flags = ["--rate", "1000000", "--max-rate", "1000000", "--duration", "300ms", "-c", "4"];
  const cliRun = startCli([
    "capacity",
    url,
    ...flags,
    "--warmup",
    "0",
    "--timeout",
    "100ms",
    "--json",
  ]);
  await cliRun.printed(/at 500,000\/s: starting/);
  cliRun.child.kill("SIGINT");
  const { stdout, code } = await cliRun.finished;
  const { steps, limit } = JSON.parse(stdout).capacity;
  expect(steps[0]).toMatchObject({ ratePerSecond: 1e6, outcome: "generator" });
  expect([code, limit]).toEqual([130, "unfinished"]);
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
