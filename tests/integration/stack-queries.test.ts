import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { cli, run, runFile, startCli } from "../support/cli.js";
import { dashboardQueries, hasData } from "../support/dashboard-queries.js";
import { folderWith, ROOT } from "../support/files.js";
import { ITEMS, PATIENTLY, stackForFile, troubles } from "../support/running-stack.js";
import { httpServer } from "../support/servers.js";
import { startJaeger, startPrometheus } from "../support/stack.js";

const stack = stackForFile();

describe("observing PromQL", () => {
  const calls = { query: 'origin_calls_total{run="$run", variant="$variant"}', take: "increase" };

  test("a query agrees with the endpoint, round after round, and a threshold can fail on it", async () => {
    const { result, variant, code } = await runFile(
      {
        ...ITEMS,
        rounds: 2,
        warmup: "300ms",
        observe: { asked: calls, scraped: { from: "origin", metric: "origin_calls_total" } },
        thresholds: ["asked == scraped", "asked < 10"],
      },
      stack.prometheus.flags,
    );
    expect(variant.observed.asked).toBe(variant.requests.ok);
    expect([code, result.thresholds.map(({ passed }) => passed)]).toEqual([1, [true, false]]);
    expect(variant.rounds[1].series).toContainEqual(
      expect.objectContaining({ name: "asked", unit: "rate" }),
    );
  });

  test("a query without data never passes, and one that is wrong sends no load", async () => {
    const server = await httpServer();
    const scenario = (query) => ({
      name: "asking",
      variants: { main: { url: server.url } },
      traffic: [{ count: 1 }],
      observe: { lag: { query, take: "peak", wait: "0s" } },
      thresholds: ["lag < 1"],
    });
    const cwd = folderWith({ "wrong.json": JSON.stringify(scenario("sum(")) });
    const wrong = await cli(["run", "wrong.json", ...stack.prometheus.flags], { cwd });
    expect([wrong.code, server.requests.length]).toEqual([2, 0]);
    expect(wrong.stderr).toMatch(
      /wrong\.json.*observe\.lag\.query: Prometheus refuses this query: .*parse error/,
    );
    const { code, result } = await runFile(scenario("no_such_metric"), stack.prometheus.flags);
    expect([code, ...troubles(result)]).toEqual([1, expect.stringContaining("lag has no figure")]);
  });
});

const isOfFaults = ({ expr = "" }) => /proofload_(fault|dependency)_/.test(expr);

test("faults and the proxy's counts arrive, fill their panels, and hold no command's text", async () => {
  const { result, variant } = await runFile(
    {
      variants: { main: { builtin: {} } },
      dependencies: { db: { upstream: "origin" } },
      traffic: [
        { connections: 2, duration: "5s", requests: [{ path: "/items/1", think: "20ms" }] },
      ],
      events: [
        { at: "1500ms", duration: "2s", dependency: "db", fault: "hang" },
        { at: "4300ms", duration: "100ms", dependency: "db", fault: "reset" },
        { at: "1500ms", run: "true -phunter2" },
      ],
    },
    stack.flags,
  );
  const { ask } = stack.prometheus;
  const samplesOf = async (metric, labels = "") => {
    const query = `proofload_${metric}{run="${result.runId}",${labels}}[1h]`;
    return (await ask("query", { query })).result[0].values;
  };
  const bySecond = async (fault) =>
    (await samplesOf("fault_active", `fault="${fault}"`)).map(([, value]) => value).join("");
  expect(await bySecond("hang of db")).toMatch(/^01110+$/);
  expect(await bySecond("reset of db")).toMatch(/^000010*$/);
  expect(await bySecond("command at 1.5 s")).toMatch(/^0+1+0*$/);

  const { points } = variant.rounds[0].series.find(({ name }) => name.startsWith("bytes sent"));
  const totals = (await samplesOf("dependency_sent_bytes_total")).map(([, text]) => Number(text));
  expect(totals.slice(1).map((total, index) => total - totals[index])).toEqual(
    points.map(([, bytes]) => bytes),
  );
  const all = await ask("series", { "match[]": `{run="${result.runId}"}` });
  expect(JSON.stringify(all)).not.toContain("hunter2");
  expect(await stack.prometheus.values(`{run="${result.runId}"}`)).toEqual([]);

  const queries = dashboardQueries().filter(isOfFaults);
  expect(queries.length).toBeGreaterThan(8);
  for (const query of queries)
    expect(await hasData(stack.prometheus, query, result), query.title).toBe(true);
});

// The patterns' dashboard needs every scenario, and is checked in catalogue.test.ts.
test.each([
  ["burst", (uid) => !["proofload-patterns", "proofload-flows"].includes(uid), 40],
  ["examples/shop/customers.ts", (uid) => uid === "proofload-flows", 14],
])(
  "after a real run of %s, each of its panels' queries returns data",
  async (name, shows, least) => {
    const scenario = name.includes("/") ? join(ROOT, name) : name;
    const { result } = await run([scenario, "--seed", "1", ...stack.flags]);
    expect(troubles(result)).toEqual([]);
    const queries = dashboardQueries().filter((each) => shows(each.uid) && !isOfFaults(each));
    expect(queries.length).toBeGreaterThan(least);
    const empty = [];
    for (const query of queries) {
      if (!(await hasData(stack.prometheus, query, result)))
        empty.push(`${query.uid}: ${query.title} ${query.legendFormat}`);
    }
    expect(empty).toEqual([]);
  },
);

test.each([
  ["Prometheus", "killed", startPrometheus, "SIGKILL"],
  ["Prometheus", "frozen", startPrometheus, "SIGSTOP"],
  ["Jaeger", "killed", startJaeger, "SIGKILL"],
  ["Jaeger", "frozen", startJaeger, "SIGSTOP"],
])(
  "with %s %s in mid-run, the run keeps its schedule and warns once",
  async (_, __, start, signal) => {
    const service = await start();
    onTestFinished(() => service.stop());
    const server = await httpServer();
    const running = startCli([
      "run",
      server.url,
      "--rate",
      "100",
      "--duration",
      "4s",
      "--trace-sample",
      "20%",
      "--json",
      ...service.flags,
    ]);
    await vi.waitUntil(() => server.requests.length > 150, PATIENTLY);
    await service.signal(signal);
    const { code, stdout } = await running.finished;
    const lingeredMs = performance.now() - server.requests.at(-1).atMs;
    const result = JSON.parse(stdout);
    expect([code, result.variants[0].requests.ok]).toEqual([0, 400]);
    expect(result.variants[0].rounds[0].durationMs).toBeLessThan(5000);
    expect(lingeredMs).toBeLessThan(9000);
    expect(troubles(result)).toEqual([
      expect.stringMatching(/^[\d,]+ (metric sample|span)s did not reach http/),
    ]);
  },
);

test("a Prometheus that wakes before the end gets every sample", async () => {
  const { prometheus } = stack;
  const server = await httpServer();
  const running = run([server.url, "--rate", "100", "--duration", "5s", ...prometheus.flags]);
  await vi.waitUntil(() => server.requests.length > 50, PATIENTLY);
  await prometheus.signal("SIGSTOP");
  await vi
    .waitUntil(() => server.requests.length > 350, PATIENTLY)
    .finally(() => prometheus.signal("SIGCONT"));
  const { result } = await running;
  expect(troubles(result)).toEqual([]);
  const selector = `proofload_requests_total{run="${result.runId}",outcome="ok"}[1h]`;
  expect(await prometheus.values(`last_over_time(${selector})`)).toEqual([500]);
  expect((await prometheus.values(`count_over_time(${selector})`))[0]).toBeGreaterThanOrEqual(6);
});
