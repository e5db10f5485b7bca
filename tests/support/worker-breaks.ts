// A distributed run on loopback, in which the coordinator and each worker reach Redis through a fault proxy
// of their own. It cleans up through the test's context, so such tests can run side by side.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import http from "node:http";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { vi } from "vitest";
import { FaultProxy } from "../../dist/runner/faults/proxy/fault-proxy.js";
import { MAIN } from "./cli.js";
import { findProgram } from "./programs.js";
import { closedPort } from "./servers.js";

const HOST = "127.0.0.1";
export const until = (holds) => vi.waitUntil(holds, { timeout: 90_000, interval: 20 });

function play({ proxy }, fault, seconds) {
  proxy.play(
    Date.now(),
    [{ atMs: 0, durationMs: 1000 * seconds, fault: { share: 1, ...fault } }],
    1,
  );
}

/** Breaks those ends' connections to Redis from now on. */
export function breakRedis(ends, kind, seconds) {
  for (const end of ends) play(end, { kind }, seconds);
}

export async function openRig({ onTestFinished }, { workerCount = 2, redisFlags = [] } = {}) {
  const cwd = mkdtempSync(join(tmpdir(), "proofload-test-"));
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));

  const start = (command, args) => {
    const child = spawn(command, args, { cwd });
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"])
      child[name].setEncoding("utf8").on("data", (text) => {
        output[name] += text;
      });
    const exited = once(child, "close").then(([code]) => code);
    const kill = () => {
      child.kill("SIGKILL");
      return exited;
    };
    onTestFinished(kill);
    const printed = (pattern) => until(() => pattern.test(output.stdout));
    return { child, output, exited, kill, printed };
  };

  const port = await closedPort();
  const startRedis = async () => {
    const flags = ["--bind", HOST, "--port", `${port}`, "--save", "", ...redisFlags];
    const started = start(findProgram("redis-server"), flags);
    await started.printed(/ready to accept connections/i);
    return started;
  };
  const redis = await startRedis();

  const openProxy = async (upstreamPort) => {
    const listen = { host: HOST, port: await closedPort() };
    const proxy = new FaultProxy({ listen, upstream: { host: HOST, port: upstreamPort } });
    onTestFinished(() => proxy.close());
    const { failure } = await proxy.opened;
    // Another test has taken that port meanwhile.
    if (failure === "EADDRINUSE") return openProxy(upstreamPort);
    return { proxy, flags: ["--redis", `redis://${HOST}:${listen.port}`] };
  };
  const shared = await openProxy(port);
  /** Delays all that Redis sends, so that a break can catch a message on its way. Gives a function that ends this. */
  const slowDown = () => {
    play(shared, { kind: "latency", latencyMs: 450, jitterMs: 0 }, 600);
    return () => shared.proxy.stop();
  };
  const openEnd = () => openProxy(shared.proxy.config.listen.port);
  const coordinator = await openEnd();
  const workers = await Promise.all(
    Array.from({ length: workerCount }, async (_, index) => {
      const { proxy, flags } = await openEnd();
      const worker = start(process.execPath, [MAIN, "worker", "--name", `w${index + 1}`, ...flags]);
      await worker.printed(/is waiting for runs/);
      return { ...worker, proxy };
    }),
  );

  const requests = [];
  const target = http.createServer(({ url }, response) => {
    requests.push({ url, atMs: performance.now() });
    response.end("ok");
  });
  await once(target.listen(0, HOST), "listening");
  onTestFinished(() => target.close().closeAllConnections());

  /** Each request has a path of its own. */
  const run = (flags) => {
    const url = `http://${HOST}:${target.address().port}/{{$index}}`;
    const onWorkers = ["--workers", `${workerCount}`, "--workers-timeout", "60s"];
    const args = [MAIN, "run", url, ...flags, ...onWorkers, ...coordinator.flags, "--json"];
    const { child, output, exited } = start(process.execPath, args);
    const finished = exited.then((code) => {
      if (!output.stdout) throw new Error(`exit ${code}, no result: ${output.stderr}`);
      const result = JSON.parse(output.stdout);
      return { code, result, variant: result.variants[0] };
    });
    return { child, finished };
  };

  /** Gives a function, which waits until the next message of a kind goes through Redis. */
  const monitor = async () => {
    const socket = connect(port, HOST);
    onTestFinished(() => void socket.destroy());
    const lines = createInterface({ input: socket }).on("error", () => undefined);
    socket.write("MONITOR\r\n");
    await once(lines, "line");
    return (kind) =>
      new Promise((resolve) =>
        lines.on("line", (line) => line.includes(`{\\"kind\\":\\"${kind}\\"`) && resolve()),
      );
  };

  const everyone = [coordinator, ...workers];
  return { redis, startRedis, coordinator, workers, everyone, requests, run, monitor, slowDown };
}
