import net from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { FaultProxy } from "../../dist/runner/faults/proxy/fault-proxy.js";
import { MAIN, startProgram } from "../support/cli.js";
import { echo, endOf, hang, listenAddress, until } from "../support/fault-proxy.js";
import { folderWith, ROOT } from "../support/files.js";
import { listen } from "../support/servers.js";

const echoAddress = async () => ({
  host: "127.0.0.1",
  port: (await listen(net.createServer(echo))).port,
});

test("thousands of connections, and of single bytes under latency, leave nothing behind", async () => {
  const args = ["--expose-gc", join(ROOT, "tests/support/proxy-churn.mjs")];
  const { stdout, stderr } = await startProgram(process.execPath, args).finished;
  expect(stderr).toBe("");
  const { comeAndGo, dribble } = JSON.parse(stdout);
  expect(comeAndGo.connections).toBe(2500);
  expect(comeAndGo.after).toEqual({ ...comeAndGo.before, bytes: expect.any(Number) });
  // A connection that was kept would take over 3 kB, and a chunk of its own over 200 bytes.
  expect(comeAndGo.after.bytes - comeAndGo.before.bytes).toBeLessThan(2000 * 600);
  expect(dribble.after.bytes - dribble.before.bytes).toBeLessThan(10_000 * 50);
});

test("its thread plays faults, gives a reading each second, and forwards again once stopped", async () => {
  const proxy = new FaultProxy({ listen: await listenAddress(), upstream: await echoAddress() });
  onTestFinished(() => proxy.close());
  expect(await proxy.opened).toEqual({});
  const ticks = [];
  const faults = [{ atMs: 0, durationMs: 600_000, fault: hang() }];
  proxy.play(Date.now() - 1000, faults, 1, (second, reading) => ticks.push({ second, ...reading }));
  await until(() => ticks.length >= 2);
  const end = endOf(net.connect(proxy.config.listen));
  end.socket.write("hello");
  await until(() => ticks.at(-1).bytesSent === 5);
  expect(ticks.map(({ second }) => second)).toEqual([...ticks.keys()]);
  expect([end.bytes, ticks.at(-1).openConnections]).toEqual([0, 1]);
  const brief = net.connect(proxy.config.listen, () => brief.destroy());
  await until(() => ticks.at(-1).connections === 2 && ticks.at(-1).peakOpenConnections === 1);
  expect(Math.max(...ticks.map((tick) => tick.peakOpenConnections))).toBe(2);
  proxy.stop();
  await until(() => end.bytes === 5);
  expect(await proxy.read()).toMatchObject({ connections: 2, bytesReceived: 5 });
  await proxy.close();
  await until(() => end.ending);
  expect(await proxy.read()).toBeUndefined();
});

/** Opens a connection for each request and keeps it, and ends at the first that breaks. */
const HOARDER = `
  const { DB_HOST, DB_PORT, PORT } = process.env;
  require("node:http").createServer((request, response) => {
    const socket = require("node:net").connect(DB_PORT, DB_HOST);
    socket.on("data", () => response.end()).on("close", () => process.exit(1)).write("?");
  }).listen(PORT, "127.0.0.1");`;

// A connection takes two descriptors, so one limit runs out on accepting it, and the other on passing it on.
test("a proxy that runs out of descriptors makes the run invalid, and blames no service", async () => {
  const { host, port } = await echoAddress();
  const scenario = {
    variants: { main: { command: `"${process.execPath}" hoarder.cjs` } },
    dependencies: { db: { upstream: `${host}:${port}` } },
    traffic: [{ connections: 1, duration: "30s", requests: [{ think: "5ms" }] }],
    events: [{ at: "0s", duration: "20s", dependency: "db", fault: "latency", latency: "1ms" }],
  };
  const runWith = async (limit) => {
    const cwd = folderWith({ "scenario.json": JSON.stringify(scenario), "hoarder.cjs": HOARDER });
    const line = `ulimit -n ${limit} && exec "$@" run scenario.json --json`;
    const args = ["-c", line, "-", process.execPath, MAIN];
    const { code, stdout } = await startProgram("/bin/sh", args, { cwd }).finished;
    expect([code, JSON.parse(stdout).finding]).toEqual([
      3,
      expect.stringMatching(/^No verdict\. The proxy of db failed \(EMFILE\)\. Raise the limit/),
    ]);
  };
  await Promise.all([256, 257].map(runWith));
});
