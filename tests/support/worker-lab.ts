// Redis, servers and coordinators share one namespace, the hub. Each worker has its own, with one
// link to the servers and another to Redis, so that it can lose Redis and still send load.
import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Redis } from "ioredis";
import { expect, onTestFinished, vi } from "vitest";
import { MAIN, startProgram } from "./cli.js";
import { folderWith } from "./files.js";
import { listenIn, namespaceBeside, newNamespace } from "./namespaces.js";
import { findProgram } from "./programs.js";
import { httpServer } from "./servers.js";

export const SERVER_HOST = "10.77.0.1";
export const REDIS_URL = "redis://10.78.0.1:6379";
export const SECRET = "s3cret-7f3a9c";
const NETWORKS = { load: "10.77.0", redis: "10.78.0" };
const NAMESPACED_WORKER_FLAGS = ["--redis", REDIS_URL, "--allow-host", SERVER_HOST];

export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 25 });
export const onWorkers = (count) => ["--workers", `${count}`, "--redis", REDIS_URL];

/** For tests that run side by side, whose generators may rightly be judged late. */
export const problemsBesidesLateness = ({ problems }) =>
  problems.filter((each) => !/could not keep its schedule|a core of its own/.test(each));

/** How many of these requests each worker sent, or the hub. */
export function countBySender(requests) {
  const counts = {};
  for (const { from } of requests) counts[from] = (counts[from] ?? 0) + 1;
  return counts;
}

export function clockAhead(seconds) {
  const library = execFileSync(findProgram("faketime"), ["-f", "+0", "printenv", "LD_PRELOAD"]);
  const FAKETIME = `${seconds < 0 ? "" : "+"}${seconds}`;
  return { LD_PRELOAD: `${library}`.trim(), FAKETIME, FAKETIME_DONT_FAKE_MONOTONIC: "1" };
}

export class Lab {
  private readonly folder = mkdtempSync(join(tmpdir(), "proofload-test-"));
  private readonly closers = [];
  private readonly senders = new Map([[SERVER_HOST, "hub"]]);
  readonly redisSocket = join(this.folder, "redis.sock");

  private constructor(private readonly hub) {
    for (const [bridge, network] of Object.entries(NETWORKS)) {
      hub.ip(
        `link add name ${bridge} up type bridge`,
        `address add ${network}.1/24 dev ${bridge}`,
        // A bridge takes the lowest address of its ports unless it has its own, and workers would lose it.
        `link set dev ${bridge} address 02:00:00:00:00:01`,
      );
    }
  }

  static async open() {
    return new Lab(await newNamespace());
  }

  static async forTest() {
    const lab = await Lab.open();
    onTestFinished(() => lab.close());
    return lab;
  }

  async close() {
    await Promise.all(this.closers.map((close) => close()));
    this.hub.close();
    rmSync(this.folder, { recursive: true, force: true });
  }

  startRedis(flags = []) {
    const settings = ["--dir", this.folder, "--unixsocket", this.redisSocket, "--save", ""];
    const forTests = ["--protected-mode", "no", "--rdbcompression", "no"];
    const command = [findProgram("redis-server"), ...settings, ...forTests, ...flags];
    return this.startDaemon(this.hub, command, /ready to accept connections/i);
  }

  /** A worker on the coordinator's loopback. */
  startNearWorker(name, flags = ["--redis", REDIS_URL]) {
    return this.startWorkerIn(this.hub, name, flags);
  }

  async startWorker(name, { flags = NAMESPACED_WORKER_FLAGS, env = {} } = {}) {
    const own = await namespaceBeside(this.hub);
    this.closers.push(own.close);
    const host = 10 + this.senders.size;
    this.senders.set(`${NETWORKS.load}.${host}`, name);
    for (const [link, network] of Object.entries(NETWORKS)) {
      this.hub.ip(
        `link add name ${link}${host} type veth peer name ${link} netns ${own.pid}`,
        `link set dev ${link}${host} master ${link} up`,
      );
      own.ip(`address add ${network}.${host}/24 dev ${link}`, `link set dev ${link} up`);
    }
    const setRedisLink = (state) => this.hub.ip(`link set dev redis${host} ${state}`);
    return { ...(await this.startWorkerIn(own, name, flags, env)), setRedisLink };
  }

  startWorkers(...names) {
    return Promise.all(names.map((name) => this.startWorker(name)));
  }

  /** Hands each connection to that address of the hub to this process, until the test ends. */
  async accept(onConnection, host = SERVER_HOST) {
    const listener = await listenIn(this.hub, host);
    listener.on("connection", (socket) => onConnection(socket.setNoDelay()));
    onTestFinished(() => void listener.close());
    return { url: `http://${host}:${listener.address().port}`, listener };
  }

  /** An HTTP server whose log says who sent each request. */
  async server(answer = (response, _seen) => response.end("ok")) {
    const { server, requests, sockets } = await httpServer((request, response, index) => {
      requests[index].from = this.senders.get(request.socket.remoteAddress);
      answer(response, requests[index]);
    });
    const { url, listener } = await this.accept((socket) => server.emit("connection", socket));
    const stop = () => {
      listener.close();
      for (const socket of sockets) socket.destroy();
    };
    return { url, requests, stop };
  }

  /** Node, in the hub. */
  startNode(args, files = {}) {
    const [command, ...enter] = this.hub.enter;
    const options = { cwd: folderWith(files), env: { TOKEN: SECRET } };
    return startProgram(command, [...enter, process.execPath, ...args], options);
  }

  /** A command that measures. Its `result` is undefined if it printed none. */
  start(args, { files = {}, main = MAIN } = {}) {
    const started = this.startNode([main, ...args, "--json"], files);
    const finished = started.finished.then((outcome) => {
      const result = outcome.stdout ? JSON.parse(outcome.stdout) : undefined;
      return { ...outcome, result, variant: result?.variants[0] };
    });
    return { ...started, finished };
  }

  /** Fails, with what the command said, unless it ends with that code. */
  async expectExit(code, args, options?) {
    const outcome = await this.start(args, options).finished;
    expect(outcome.code, outcome.stderr).toBe(code);
    return outcome;
  }

  /** A connection of the test's own, as BullMQ wants it. */
  connectRedis() {
    const options = { maxRetriesPerRequest: null, retryStrategy: () => null };
    const redis = new Redis(this.redisSocket, options).on("error", () => undefined);
    onTestFinished(() => redis.disconnect());
    return redis;
  }

  /** Gives a function, which gives every message that has gone through Redis since this call. */
  async overhear() {
    // ioredis fails when a command is reported in the same read as MONITOR's "OK".
    const monitor = connect(this.redisSocket);
    onTestFinished(() => void monitor.destroy());
    const lines = [];
    createInterface({ input: monitor })
      .on("line", (line) => lines.push(line))
      .on("error", () => undefined);
    const heard = (text) => eventually(() => expect(lines.join("\n")).toContain(text));
    monitor.write("MONITOR\r\n");
    await heard("+OK");
    const redis = this.connectRedis();
    return async () => {
      // Commands are reported in order, so none that came before this one is still on its way.
      await heard(await redis.echo(randomUUID()));
      return lines
        .flatMap((line) => /"body" ("(?:[^"\\]|\\.)*")/.exec(line)?.[1] ?? [])
        .map((quoted) => JSON.parse(JSON.parse(quoted)));
    };
  }

  /** The keys that are a run's, or that hold the secret. */
  async leftInRedis() {
    const redis = new Redis(this.redisSocket);
    const left = [];
    for (const key of await redis.keys("*")) {
      const isOfRun = /[\da-f]{8}-[\da-f]{4}/.test(key) && !key.startsWith("proofload:seats:");
      if (isOfRun || (await redis.dumpBuffer(key))?.includes(SECRET)) left.push(key);
    }
    redis.disconnect();
    return left;
  }

  private startWorkerIn(namespace, name, flags, env = {}) {
    const command = [process.execPath, MAIN, "worker", "--name", name, ...flags];
    return this.startDaemon(namespace, command, /is waiting for runs/, env);
  }

  private async startDaemon({ enter: [nsenter, ...enter] }, command, ready, env = {}) {
    const child = spawn(nsenter, [...enter, ...command], { env: { ...process.env, ...env } });
    const exited = once(child, "close").then(([code]) => code);
    let log = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        log += text;
      });
    }
    /** Gives the exit code. */
    const stop = (signal = "SIGKILL") => {
      child.kill(signal);
      return exited;
    };
    this.closers.push(stop);
    const logged = (pattern) => eventually(() => expect(log).toMatch(pattern));
    await logged(ready);
    return { child, stop, logged, log: () => log };
  }
}
