import { expect, test } from "vitest";
import { MAIN, run, runFile, startCli, startProgram } from "../support/cli.js";
import { httpServer } from "../support/servers.js";

test("a ramp has the same total on 1 and on 4 threads, and ends on time", async () => {
  const totals = [];
  for (const threads of [1, 4]) {
    const server = await httpServer();
    const traffic = [{ stages: [{ to: 400, duration: "2s" }], arrivals: "poisson" }];
    const { variant } = await runFile({
      variants: { main: { url: server.url } },
      traffic,
      threads,
      seed: 5,
    });
    const [{ durationMs, timeline }] = variant.rounds;
    expect(variant.requests).toMatchObject({ ok: server.requests.length, failed: 0, dropped: 0 });
    expect(variant.windowMs).toBeCloseTo(2000);
    expect(durationMs).toBeLessThan(2900);
    expect(timeline.reduce((total, { ok }) => total + ok, 0)).toBe(variant.requests.ok);
    totals.push(variant.requests.ok);
  }
  expect(totals[1]).toBe(totals[0]);
  expect(Math.abs(totals[0] - 400)).toBeLessThan(80);
});

test.each([
  ["an open loop", { rate: 500 }],
  ["a closed loop", { connections: 7 }],
])("on several threads, %s uses each row once before any repeats", async (_, shape) => {
  const server = await httpServer();
  const rows = Array.from({ length: 101 }, (_, index) => `user${index}`);
  const traffic = [
    { ...shape, count: 101 + 10, data: "users.csv", requests: [{ path: "/{{name}}" }] },
  ];
  const scenario = { variants: { main: { url: server.url } }, traffic, threads: 3 };
  await runFile(scenario, [], { "users.csv": ["name", ...rows].join("\n") });
  expect(server.requests.map(({ url }) => url.slice(1)).sort()).toEqual(
    [...rows, ...rows.slice(0, 10)].sort(),
  );
});

test("5 requests over 50 connections and 8 threads are exactly 5", async () => {
  const server = await httpServer();
  const { variant } = await run([server.url, "-n", "5", "-c", "50", "--threads", "8"]);
  expect([variant.requests.scheduled, server.requests.length]).toEqual([5, 5]);
});

test("Ctrl-C stops every thread, and their counts are whole", async () => {
  const server = await httpServer();
  const args = [
    "run",
    server.url,
    "--rate",
    "200",
    "--duration",
    "10s",
    "--threads",
    "3",
    "--json",
  ];
  const { child, printed, finished } = startCli(args);
  await printed(/\d+ ok/);
  child.kill("SIGINT");
  const { code, stdout } = await finished;
  expect([code, JSON.parse(stdout).variants[0].requests.scheduled]).toEqual([
    130,
    server.requests.length,
  ]);
});

test("more connections than the limit on open files stop the run with the ulimit to set", async () => {
  const server = await httpServer();
  const line = `ulimit -n 256 && exec "${process.execPath}" "${MAIN}" run ${server.url} -c 10000`;
  const { code, stdout } = await startProgram("sh", ["-c", line]).finished;
  expect([code, server.requests]).toEqual([3, []]);
  expect(stdout.replaceAll("\n", " ")).toMatch(/than the 256 .*ulimit -n 10064/);
});
