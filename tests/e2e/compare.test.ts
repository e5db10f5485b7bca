import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, resultFrom, run, runFile } from "../support/cli.js";
import { folderWith } from "../support/files.js";
import { grpcServer, SHOP_PROTO } from "../support/grpc.js";
import { answeringAfter, serverSource } from "../support/launched-server.js";
import { httpServer } from "../support/servers.js";

const SHORT = ["--duration", "400ms", "--warmup", "100ms"];
const row = (result, name) => result.comparisons.find(({ metric }) => metric === name);
const delayed = (delayMs) =>
  httpServer((_request, response) => setTimeout(() => response.end("ok"), delayMs));

const compareUrls = (baseline, candidate, flags, options?) =>
  resultFrom(
    ["compare", "--baseline", baseline.url, "--candidate", candidate.url, ...flags],
    options,
  );

function compareCommands(baseline, candidate, flags, options = {}) {
  const cwd = folderWith({ "old/server.cjs": baseline, "new/server.cjs": candidate });
  const sides = ["--baseline", "node server.cjs", "--candidate", "node server.cjs", "--no-profile"];
  const folders = ["--baseline-cwd", "old", "--candidate-cwd", "new"];
  return resultFrom(["compare", ...sides, ...folders, "--rate", "50", ...SHORT, ...flags], {
    cwd,
    ...options,
  });
}

/** Two servers, and the order in which their requests came, as a string of a and b. */
async function loggingPair() {
  const log = { order: "" };
  const serverFor = (letter) =>
    httpServer((_request, response) => {
      log.order += letter;
      response.end("ok");
    });
  return [await serverFor("a"), await serverFor("b"), log];
}

test("a slower command fails, restarted and warmed up in its own folder for each round", async () => {
  const env = {
    GITHUB_STEP_SUMMARY: join(folderWith({ "summary.md": "earlier\n" }), "summary.md"),
  };
  const flags = ["--rounds", "8"];
  const { result, code, read } = await compareCommands(
    answeringAfter(10),
    answeringAfter(80),
    flags,
    { env },
  );
  expect(row(result, "p50")).toMatchObject({ verdict: "regressed", gated: true, rounds: 8 });
  expect([result.verdict, code]).toEqual(["fail", 1]);
  expect(result.comparisons.map(({ metric }) => metric)).toEqual([
    "p50",
    "p95",
    "p99",
    "throughput",
    "error_rate",
    "cpu_per_request",
    "memory_growth",
    "memory",
  ]);
  expect(result.variants.map(({ requests }) => requests.ok)).toEqual([160, 160]);
  for (const side of ["old", "new"]) expect(read(`${side}/starts.log`)).toBe("start\n".repeat(8));
  expect(readFileSync(env.GITHUB_STEP_SUMMARY, "utf8")).toMatch(/^earlier\n\n### ❌ comparison/);
});

test("a threshold on memory_growth tells a leak from a heap that has filled", async () => {
  const keeping = (most) =>
    serverSource(`if (served <= ${most}) (globalThis.kept ??= []).push(Buffer.alloc(1e6, 1));
      response.end("ok");`);
  const variants = { leaks: { command: "node leaks.cjs" }, fills: { command: "node fills.cjs" } };
  const scenario = {
    variants,
    traffic: [{ rate: 20, duration: "5s" }],
    thresholds: ["memory_growth < 30MB"],
  };
  const cwd = folderWith({
    "scenario.json": JSON.stringify(scenario),
    "leaks.cjs": keeping(1000),
    "fills.cjs": keeping(40),
  });
  const { result } = await run(["scenario.json"], { cwd });
  expect(result.thresholds.map(({ passed }) => passed)).toEqual([false, true]);
  // It kept 100 MB.
  expect(result.thresholds[0].measured.value / 1e6).toBeCloseTo(100, -2);
});

test("CPU that a child of the command spends is counted, and can be gated", async () => {
  const burn = (iterations) =>
    serverSource(`require("node:child_process").exec(
      "i=0; while [ $i -lt ${iterations} ]; do i=$((i+1)); done", () => response.end("ok"));`);
  const flags = ["--rounds", "6", "--rate", "10", "--duration", "1s", "--gate", "cpu_per_request"];
  const { result, code } = await compareCommands(burn(1000), burn(30_000), flags);
  expect(row(result, "cpu_per_request")).toMatchObject({ verdict: "regressed", gated: true });
  expect(row(result, "p50").gated).toBe(false);
  expect(code).toBe(1);
});

test("identical servers pass, and are asked for the same path", async () => {
  const [one, other] = [await delayed(40), await delayed(40)];
  const flags = ["--rate", "50", "--rounds", "6", "--path", "/items?id=7", "--margin", "25%"];
  const { result, code } = await compareUrls(one, other, [...flags, ...SHORT]);
  expect(result.comparisons.filter(({ verdict }) => verdict === "regressed")).toEqual([]);
  expect(code).toBe(0);
  const paths = [...one.requests, ...other.requests].map(({ url }) => url);
  expect(new Set(paths)).toEqual(new Set(["/items?id=7"]));
  // Beyond the 120 that are measured, each round's warm-up.
  expect(one.requests.length).toBeGreaterThan(120);
});

test.each(["1", "2"])("at a fixed rate, on %s threads, arrivals alternate", async (threads) => {
  const [a, b, log] = await loggingPair();
  const flags = ["--rate", "10", "--duration", "1s", "--warmup", "0", "--threads", threads];
  const { result } = await compareUrls(a, b, [...flags, "--rounds", "2"]);
  expect(result.drive).toBe("together");
  expect(log.order).toHaveLength(40);
  expect(log.order.match(/a+|b+/g).length).toBeGreaterThan(30);
  // Half a gap apart, not at the same instant.
  const [first, second] = result.variants.map(({ rounds }) => Date.parse(rounds[0].startedAt));
  expect(Math.abs(first - second)).toBeCloseTo(50, -0.5);
});

test("a saturating load takes turns, in an order that the seed decides", async () => {
  const ordersFor = async (seed) => {
    const [a, b, log] = await loggingPair();
    await compareUrls(a, b, ["-n", "5", "--warmup", "0", "--rounds", "12", "--seed", seed]);
    expect(log.order).toMatch(/^(a{5}b{5}|b{5}a{5}){12}$/);
    return log.order.match(/.{10}/g).map(([first]) => first);
  };
  const orders = await ordersFor("1");
  expect(new Set(orders).size).toBe(2);
  expect(await ordersFor("1")).toEqual(orders);
  expect(await ordersFor("2")).not.toEqual(orders);
});

const ticking = (everyMs) =>
  httpServer((_request, response) => {
    response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 0\n\n");
    const timer = setInterval(() => response.write("data: 1\n\n"), everyMs);
    response.on("close", () => clearInterval(timer));
  });

test("slower events fail, though the subscriptions last as long", async () => {
  const flags = ["--sse", "--rounds", "5", "--duration", "400ms", "--warmup", "0"];
  const { result, code } = await compareUrls(await ticking(5), await ticking(150), flags);
  expect(row(result, "event_gap_p50")).toMatchObject({ verdict: "regressed", gated: true });
  expect(row(result, "event_rate").gated).toBe(true);
  expect(code).toBe(1);
});

test("subscriptions of one event leave neither their gaps nor their rate in doubt", async () => {
  const flags = ["--sse", "--rounds", "2", "--duration", "400ms", "--warmup", "0"];
  const { result } = await compareUrls(await ticking(60_000), await ticking(60_000), flags);
  expect(row(result, "event_gap_p50")).toBeUndefined();
  expect(row(result, "event_rate").margin).toBe(1);
  expect(row(result, "throughput").gated).toBe(false);
});

test("a gRPC call that does not stream is not compared on events", async () => {
  const call = ["--grpc", "test.shop.Orders/Get", "--proto", SHOP_PROTO];
  const flags = [...call, "--rate", "20", "--rounds", "2", ...SHORT];
  const { result } = await compareUrls(await grpcServer(), await grpcServer(), flags);
  const metrics = result.comparisons.map(({ metric }) => metric);
  expect(metrics).toEqual(["p50", "p95", "p99", "throughput", "error_rate"]);
});

test("a candidate that is quick because it returns errors fails", async () => {
  const broken = await httpServer((_request, response) => response.writeHead(500).end());
  const flags = ["--rate", "50", "--rounds", "3", ...SHORT];
  const { result, code } = await compareUrls(await delayed(30), broken, flags);
  expect(row(result, "error_rate")).toMatchObject({ verdict: "regressed", change: 1 });
  expect(row(result, "p50").verdict).not.toBe("improved");
  expect(code).toBe(1);
});

test.each([
  ["crashes", serverSource(`if (served > 12) process.exit(9); response.end();`), "code 9 during"],
  ["never starts", "process.exit(4)", "code 4 before it was ready"],
])("a candidate that %s is no pass", async (_, source, how) => {
  const { result, code } = await compareCommands(answeringAfter(1), source, ["--rounds", "3"]);
  expect(result.finding).toContain(`candidate: The command exited with ${how}`);
  expect([result.verdict, code]).toEqual(["invalid", 3]);
});

test("a URL that dies in the last round is no pass", async () => {
  const dying = await httpServer((_request, response, index) => {
    response.end("ok");
    if (index < 44) return;
    dying.server.close();
    for (const socket of dying.sockets) socket.destroy();
  });
  const flags = ["--rate", "50", "--rounds", "3", "--duration", "400ms", "--warmup", "0"];
  const { result, code } = await compareUrls(await httpServer(), dying, flags);
  expect([result.verdict, code]).toEqual(["invalid", 3]);
});

test("an inconclusive comparison exits 0, or 1 when strict", async () => {
  // Much quicker in one round, and much slower in the next.
  const erratic = await httpServer((_request, response, index) =>
    setTimeout(() => response.end("ok"), Math.floor(index / 20) % 2 === 0 ? 1 : 150),
  );
  const steady = await delayed(20);
  const flags = ["--rate", "50", "--rounds", "2", "--duration", "400ms", "--warmup", "0"];
  const lenient = await compareUrls(steady, erratic, [...flags, "--out", "out"]);
  expect([lenient.result.verdict, lenient.code]).toEqual(["inconclusive", 0]);
  const strict = await compareUrls(steady, erratic, [...flags, "--strict"]);
  expect([strict.result.verdict, strict.code]).toEqual(["inconclusive", 1]);
  expect((await cli(["gate", "out"], { cwd: lenient.cwd })).code).toBe(0);
  expect((await cli(["gate", "out", "--strict"], { cwd: lenient.cwd })).code).toBe(1);
});

test("run compares every variant with the first, and gates when the scenario asks", async () => {
  const urls = await Promise.all(
    [20, 100, 1].map(async (ms) => ({ url: (await delayed(ms)).url })),
  );
  const scenario = {
    variants: { usual: urls[0], slow: urls[1], quick: urls[2] },
    traffic: [{ rate: 30, duration: "400ms" }],
    rounds: 8,
  };
  const shown = await runFile(scenario);
  const medians = shown.result.comparisons.filter(({ metric }) => metric === "p50");
  expect(medians).toMatchObject([
    { baseline: "usual", candidate: "slow", verdict: "regressed" },
    { baseline: "usual", candidate: "quick", verdict: "improved" },
  ]);
  expect(shown.code).toBe(0);
  expect((await runFile({ ...scenario, compare: true })).code).toBe(1);
});

test("gate holds a stored run against a stored baseline, or says why it cannot", async () => {
  const cwd = folderWith();
  const [quick, slow] = [await delayed(10), await delayed(100)];
  const store = (out, url, rate = "50") =>
    run([url, "--rate", rate, "--duration", "300ms", "--rounds", "6", "--out", out], { cwd });
  await store("quick", quick.url);
  await store("slow", slow.url);
  await store("other", `${quick.url}/other`, "20");
  const gate = (...args) => cli(["gate", ...args], { cwd });
  expect((await gate("slow", "--baseline", "quick")).code).toBe(1);
  expect((await gate("quick", "--baseline", "quick")).code).toBe(0);
  expect((await gate("slow/result.json", "--threshold", "p50 < 50ms")).code).toBe(1);
  const refused = await gate("quick", "--baseline", "other", "--format", "markdown");
  expect(refused.stdout).toMatch(/cannot be compared.*other requests.*another load \(rate\)/);
  expect(refused.code).toBe(3);
});

test("a candidate that answers an empty list fails, until that is accepted", async () => {
  const listing = (length) =>
    httpServer((_request, response) => {
      response.setHeader("content-type", "application/json");
      response.end(
        JSON.stringify({ items: Array.from({ length }, () => ({ id: Math.random() })) }),
      );
    });
  const flags = ["--path", "/items", "--rate", "50", "--rounds", "2", "--threads", "2", ...SHORT];
  const [cwd, servers] = [folderWith(), [await listing(20), await listing(0)]];
  const { result, code } = await compareUrls(servers[0], servers[1], flags);
  expect([result.finding, code]).toEqual([
    expect.stringMatching(
      /^The answers to GET \/items differ, .*: \$\.items has 20 items in baseline and 0 in candidate\. .* --accept-answers 'GET \/items'\./,
    ),
    1,
  ]);
  writeFileSync(join(cwd, "result.json"), JSON.stringify(result));
  const junit = async (...more) => (await cli(["gate", cwd, "--format", "junit", ...more])).stdout;
  expect(await junit()).toMatch(/"answers to GET \/items of candidate.*\n *<failure/);
  expect(await junit("--accept-answers", "GET /items")).toMatch(/<system-out>.*which was accepted/);
});
