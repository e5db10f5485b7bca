import { existsSync, readFileSync } from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { accepts } from "../../targets/launchers/ports.js";
import { cli, runFile, startCli, startProgram } from "../support/cli.js";
import { folderWith, ROOT } from "../support/files.js";
import { expectToEnd } from "../support/processes.js";
import { closedPort, httpServer, listen } from "../support/servers.js";

const SERVICE = join(ROOT, "tests/support/dependent-service.cjs");
const service = (onBreak) => ({ command: `"${process.execPath}" "${SERVICE}" ${onBreak}` });
// A closed loop has no schedule that a busy machine could miss.
const TRAFFIC = [{ name: "orders", connections: 2, duration: "6s", requests: [{ think: "20ms" }] }];
const RESET = { at: "2s", duration: "1s", dependency: "db", fault: "reset" };

async function echoServer() {
  const seen = { bytes: 0 };
  const server = net.createServer({ noDelay: true }, (socket) =>
    socket.on("data", (bytes) => {
      seen.bytes += bytes.length;
      socket.write(bytes);
    }),
  );
  return Object.assign(seen, { address: `127.0.0.1:${(await listen(server)).port}` });
}

async function withFault(variants, more = {}, args = []) {
  const db = await echoServer();
  const dependencies = { db: { upstream: db.address } };
  const scenario = { variants, dependencies, traffic: TRAFFIC, events: [RESET], ...more };
  return { ...(await runFile(scenario, args)), db };
}

test("a service that reconnects recovers, the proxy's count is the dependency's own, and gate agrees", async () => {
  const main = { ...service("reconnects"), env: { DB_URL: `db://\${DB_HOST}:\${DB_PORT}` } };
  const { code, result, variant, db } = await withFault(
    { main },
    { thresholds: ["recovery <= 2s", "amplification < 1.1"] },
  );
  expect([code, result.problems]).toEqual([0, []]);
  const [{ faults, dependencies, marks }] = variant.rounds;
  expect(marks).toEqual([{ kind: "fault", label: "reset of db", startMs: 2000, endMs: 3000 }]);
  expect(faults).toMatchObject([{ state: "recovered", before: { failed: 0 } }]);
  expect(faults[0].during.failed).toBeGreaterThan(0.8 * faults[0].during.requests);
  // The reset may catch an answer of each of the two connections on its way.
  expect([0, 1, 2]).toContain(db.bytes - dependencies[0].bytesReceived);
  expect(dependencies[0].connections).toBeGreaterThan(3);
  expect(result.finding).toMatch(/^The service recovered .*"reset of db" at second 2 ended/);
  const cwd = folderWith({ "result.json": JSON.stringify(result) });
  expect((await cli(["gate", "result.json"], { cwd })).code).toBe(0);
  expect((await cli(["gate", "result.json", "--threshold", "recovery > 9s"], { cwd })).code).toBe(
    1,
  );
});

test("one that never reconnects is stuck, and less load is tried without being counted", async () => {
  const { code, result, variant } = await withFault({ main: service("gives-up") });
  expect(code).toBe(1);
  expect(variant.rounds[0].faults).toMatchObject([
    { state: "stuck", lowerLoad: { outcome: "not-freed" } },
  ]);
  expect(variant.rounds[0].durationMs).toBeLessThan(9000);
  expect(result.finding).toMatch(/was stuck .* 100% failed\. .* did not free it/);
});

test("a crash in a fault fails the run, shows the server's output, and lets the next variant run", async () => {
  const { code, result } = await withFault({ old: service("crashes"), new: service("reconnects") });
  expect([code, result.drive]).toEqual([1, "turns"]);
  expect(result.variants.map(({ rounds }) => rounds[0].faults[0].state)).toEqual([
    "crashed",
    "recovered",
  ]);
  expect(result.finding).toContain('old: The server crashed after the start of "reset of db"');
  expect(result.variants[0].lastOutput).toContain("ECONNRESET");
});

test("a running service keeps its connection between rounds, and the proxy is gone afterwards", async () => {
  const [db, proxyPort, port] = [await echoServer(), await closedPort(), await closedPort()];
  const env = { PORT: port, DB_HOST: "127.0.0.1", DB_PORT: proxyPort };
  startProgram(process.execPath, [SERVICE, "reconnects"], { env });
  await vi.waitUntil(() => accepts("127.0.0.1", port), { timeout: 30_000 });
  const { variant } = await runFile({
    variants: { main: { url: `http://127.0.0.1:${port}` } },
    dependencies: { db: { upstream: db.address, listen: `127.0.0.1:${proxyPort}` } },
    traffic: [{ ...TRAFFIC[0], duration: "1500ms" }],
    events: [{ at: "1s", duration: "200ms", dependency: "db", fault: "latency", latency: "5ms" }],
    warmup: "500ms",
    rounds: 2,
  });
  expect(variant.rounds.map(({ dependencies }) => dependencies[0].connections)).toEqual([1, 1]);
  expect(await accepts("127.0.0.1", proxyPort)).toBe(false);
});

describe("a fault that tested nothing gives no verdict", () => {
  const traffic = [{ ...TRAFFIC[0], duration: "1s" }];
  const events = [{ ...RESET, at: "200ms", duration: "200ms" }];

  test("nothing connected to the proxy", async () => {
    const { code, result } = await withFault(
      { main: service("never-connects") },
      { traffic, events },
    );
    expect(code).toBe(3);
    expect(result.finding).toMatch(/Nothing ever connected to the proxy of db.*\$DB_PORT/);
  });

  test("the proxy could not reach the dependency", async () => {
    const dependencies = { db: { upstream: `127.0.0.1:${await closedPort()}` } };
    const variants = { main: service("reconnects") };
    const { code, result } = await runFile({ variants, dependencies, traffic, events });
    expect(code).toBe(3);
    expect(result.finding).toMatch(/The proxy of db could not connect to .*ECONNREFUSED/);
  });

  test("the traffic was over before it", async () => {
    const counted = [{ connections: 1, count: 5, duration: "10s" }];
    const { code, result } = await withFault({ main: service("reconnects") }, { traffic: counted });
    expect(code).toBe(3);
    expect(result.finding).toContain('The traffic was over before "reset of db" began');
  });
});

test("a proxy's port that is taken is an input error", async () => {
  const { url, port } = await httpServer();
  const dependencies = { db: { upstream: "127.0.0.1:1", listen: `127.0.0.1:${port}` } };
  const scenario = { variants: { main: { url } }, dependencies, traffic: TRAFFIC };
  const cwd = folderWith({ "scenario.json": JSON.stringify(scenario) });
  const { code, stderr } = await cli(["run", "scenario.json"], { cwd });
  expect(code).toBe(2);
  expect(stderr).toContain(`cannot listen on 127.0.0.1:${port}: something listens there already`);
});

describe("timed commands", () => {
  async function start(events, duration = "6s") {
    const folder = folderWith();
    const { url } = await httpServer((_, response) =>
      response.writeHead(existsSync(join(folder, "down")) ? 503 : 200).end(),
    );
    const scenario = {
      variants: { main: { url } },
      traffic: [{ ...TRAFFIC[0], duration }],
      events,
    };
    const cwd = folderWith({ "scenario.json": JSON.stringify(scenario) });
    const env = { DOWN: join(folder, "down"), API_TOKEN: "s3cr3t-t0ken-4711" };
    const running = startCli(["run", "scenario.json", "--json"], { cwd, env });
    const ended = async () => {
      const { code, stdout } = await running.finished;
      return { code, stdout, result: JSON.parse(stdout) };
    };
    return { ...running, cwd, ended, isDown: () => existsSync(env.DOWN) };
  }

  test("a command is a fault that lasts until it has ended", async () => {
    const run = `touch "$DOWN"; sleep 1; rm "\${DOWN}"`;
    const { code, result } = await (await start([{ at: "2s", run }], "7s")).ended();
    const [fault] = result.variants[0].rounds[0].faults;
    expect([code, fault.state, fault.label]).toEqual([0, "recovered", run]);
    expect(fault.endMs).toBeGreaterThanOrEqual(3000);
    expect(fault.during.failed).toBeGreaterThan(0);
  });

  test("one that fails ends the run at once, with its output and without secrets", async () => {
    const events = [{ at: "200ms", run: 'echo "no such container, $API_TOKEN"; exit 7' }];
    const { code, result, stdout } = await (await start(events, "60s")).ended();
    expect(code).toBe(3);
    expect(result.problems[0]).toMatch(
      /of the event at 200 ms exited with code 7.*no such container/s,
    );
    expect(stdout).not.toContain("s3cr3t");
  });

  test.each([
    ["outlasts the traffic", { run: "sleep 60" }, "was still running when the traffic ended"],
    ["cannot be undone", { run: "true", undo: "false", duration: "30s" }, "undo it yourself"],
  ])("one that %s makes the run invalid", async (_, event, words) => {
    const { code, result } = await (await start([{ at: "200ms", ...event }], "1s")).ended();
    expect([code, result.problems[0]]).toEqual([3, expect.stringContaining(words)]);
  });

  test.each(["SIGINT", "SIGKILL"])("after %s, it is stopped and undone", async (signal) => {
    const run = 'sleep 60 & echo $! > pid; touch "$DOWN"; wait';
    const running = await start([{ at: "200ms", duration: "50s", run, undo: 'rm "$DOWN"' }], "60s");
    await vi.waitUntil(running.isDown, { timeout: 45_000 });
    running.child.kill(signal);
    await vi.waitUntil(() => !running.isDown(), { timeout: 20_000 });
    await expectToEnd([Number(readFileSync(join(running.cwd, "pid"), "utf8"))]);
  });
});
