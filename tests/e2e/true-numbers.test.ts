import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { run, startCli } from "../support/cli.js";
import { frozenServer } from "../support/frozen-server.js";
import { httpServer } from "../support/servers.js";

test.each([
  ["10 connections", ["-c", "10"]],
  ["as many connections as it needs", []],
])("the frozen server's tail is measured truly with %s", async (_, flags) => {
  const server = await frozenServer();
  const { variant, code } = await run([server.url, "--rate", "1000", ...flags]);
  expect(code).toBe(0);
  expect(variant.requests).toEqual({ scheduled: 10_000, ok: 10_000, failed: 0, dropped: 0 });
  expect(server.requests).toHaveLength(10_000);
  for (const percentile of [95, 99]) {
    const truthMs = server.truePercentileMs(percentile);
    expect(truthMs).toBeGreaterThan(400);
    expect(Math.abs(variant.latencyMs[`p${percentile}`] / truthMs - 1)).toBeLessThan(0.03);
  }
});

test("a server slower than the timeout fails its thresholds, at the time waited", async () => {
  const server = await httpServer(() => undefined);
  const flags = ["--rate", "20", "-n", "10", "--timeout", "200ms", "--threshold", "p99 < 5s"];
  const { variant, code } = await run([server.url, ...flags]);
  expect(code).toBe(1);
  expect(variant.errors).toEqual({ timeout: 10 });
  expect(variant.latencyMs.min).toBeGreaterThanOrEqual(200);
});

test("quick errors count as failures, and successes are shown apart", async () => {
  const server = await httpServer((_request, response, index) =>
    index % 10 === 0 ? setTimeout(() => response.end(), 300) : response.writeHead(429).end(),
  );
  const { variant, code } = await run([server.url, "-n", "50", "--threshold", "error_rate < 1%"]);
  expect(code).toBe(1);
  expect(variant.statuses).toEqual({ 200: 5, 429: 45 });
  expect(variant.requests).toMatchObject({ ok: 5, failed: 45 });
  expect(variant.okLatencyMs.min).toBeGreaterThan(290);
  expect(variant.latencyMs.p50).toBeLessThan(variant.okLatencyMs.min);
});

test("a generator that is stalled says so, and passes nothing", async () => {
  const server = await httpServer();
  const flags = ["--rate", "200", "--duration", "3s", "--threshold", "ok > 1", "--json"];
  const { child, finished } = startCli(["run", server.url, ...flags]);
  await vi.waitUntil(() => server.requests.length > 0, { timeout: 30_000 });
  child.kill("SIGSTOP");
  await sleep(1000);
  child.kill("SIGCONT");
  const { code, stdout } = await finished;
  expect(code).toBe(3);
  expect(JSON.parse(stdout)).toMatchObject({
    verdict: "invalid",
    problems: [expect.stringMatching(/generator could not keep its schedule.*Lower the rate/)],
  });
});
