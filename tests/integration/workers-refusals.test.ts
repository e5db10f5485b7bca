import { cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { certificateFor } from "../support/certificates.js";
import { MAIN } from "../support/cli.js";
import { folderWith, ROOT } from "../support/files.js";
import {
  countBySender,
  eventually,
  Lab,
  onWorkers,
  REDIS_URL,
  SECRET,
  SERVER_HOST,
} from "../support/worker-lab.js";
import { offerSlot, runOnWorker, standInWorker } from "../support/worker-stand-ins.js";

async function problemOf(lab, args, options?) {
  const { result, stdout, stderr } = await lab.expectExit(3, ["run", ...args], options);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(stdout + stderr).not.toContain(SECRET);
  return result.problems[0];
}

describe("with one worker", () => {
  let lab: Lab;
  let worker: Awaited<ReturnType<Lab["startWorker"]>>;
  beforeAll(async () => {
    lab = await Lab.open();
    await lab.startRedis();
    worker = await lab.startWorker("w1");
  });
  afterAll(() => lab?.close());

  /** A real prepare command, and a real update, overheard in a run of three requests. */
  async function sampleRun() {
    const server = await lab.server();
    const overheard = await lab.overhear();
    await lab.expectExit(0, ["run", `${server.url}/{{$index}}`, "-n", "3", ...onWorkers(1)]);
    const messages = await overheard();
    const [prepare, update] = ["prepare", "update"].map((kind) =>
      messages.find((message) => message.kind === kind),
    );
    server.requests.length = 0;
    return { ...server, prepare, update };
  }

  it("a run that needs two says so, sends nothing, and withdraws its slots", async () => {
    const { url, requests } = await lab.server();
    const problem = await problemOf(lab, [url, ...onWorkers(2), "--workers-timeout", "2s"]);
    expect(problem).toMatch(
      /^1 of 2 workers joined through Redis at 10\.78\.0\.1:6379 in 2.* Start more/,
    );
    expect(requests).toEqual([]);
    expect(await lab.connectRedis().llen("proofload:seats:wait")).toBe(0);
    expect(await lab.leftInRedis()).toEqual([]);
  });

  it("a run that waits for a second ends on Ctrl-C", async () => {
    const { url } = await lab.server();
    const overheard = await lab.overhear();
    const run = lab.start(["run", url, ...onWorkers(2), "--workers-timeout", "60m"]);
    // Until the run has seen the worker join, it cannot wait for it to leave, and its last report is left to expire.
    await eventually(async () =>
      expect((await overheard()).map(({ kind }) => kind)).toContain("pong"),
    );
    run.child.kill("SIGINT");
    expect(await run.finished).toMatchObject({ code: 130, result: { interrupted: true } });
    expect(await lab.leftInRedis()).toEqual([]);
  });

  it("a host that its own --allow-host does not name is sent nothing, even by a worker that allows it", async () => {
    const strict = await lab.startWorker("strict", { flags: ["--redis", REDIS_URL] });
    const { url, requests } = await lab.server();
    const problem = await problemOf(lab, [url, "--allow-host", SERVER_HOST, ...onWorkers(2)]);
    expect(problem).toMatch(/^Worker strict left the run\. .*10\.77\.0\.1.*--allow-host/);
    expect(requests).toEqual([]);
    await strict.stop("SIGTERM");
  });

  it("a job of another version is refused", async () => {
    const copy = folderWith();
    cpSync(join(ROOT, "dist"), join(copy, "dist"), { recursive: true });
    symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
    const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
    writeFileSync(join(copy, "package.json"), JSON.stringify({ ...manifest, version: "99.0.0" }));
    const { url, requests } = await lab.server();

    const main = join(copy, "dist/cli/main.js");
    expect(await problemOf(lab, [url, ...onWorkers(1)], { main })).toMatch(
      /^Worker w1 refused the job\. .* the job is from 99\.0\.0\. Install the same version/,
    );
    expect(requests).toEqual([]);
  });

  it("a job of this version is refused if its messages differ", async () => {
    await offerSlot(lab.connectRedis(), { protocol: undefined });
    await worker.logged(/Refused a job\. The job is from another build .* Install the same build/);
  });

  it("a job that names a module, a path or a command is refused, and one that does not is run", async () => {
    const { prepare, requests } = await sampleRun();
    const redis = lab.connectRedis();
    const folder = folderWith({
      "module.mjs": `import { writeFileSync } from "node:fs"; writeFileSync(new URL("ran", import.meta.url), "");`,
    });
    const module = join(folder, "module.mjs");
    const command = `${process.execPath} ${module}`;
    const changes = {
      "streams.0.values.moduleUrl": (plan) => [plan.streams[0].values, pathToFileURL(module).href],
      "streams.0.requests.0.bodyFile": (plan) => [plan.streams[0].requests[0], module],
      "tls.caFile": (plan) => [plan.tls, module],
      socketPath: (plan) => [plan, join(folder, "socket")],
      command: (plan) => [plan, command],
    };
    for (const [place, change] of Object.entries(changes)) {
      const changed = structuredClone(prepare);
      const [holder, value] = change(changed.loads[0].plan);
      holder[place.split(".").at(-1)] = value;
      expect(await runOnWorker(redis, changed)).toEqual({
        kind: "left",
        reason: expect.stringContaining(`malformed at loads.0.plan.${place}.`),
      });
    }
    await offerSlot(redis, { command });
    await worker.logged(/Refused a job\. The job is malformed at command\./);
    expect(requests).toEqual([]);

    expect(await runOnWorker(redis, prepare)).toMatchObject({ kind: "done" });
    expect(requests).toHaveLength(3);
    expect(existsSync(join(folder, "ran"))).toBe(false);
  });

  it("a share that is too large for one message is an error, and no wait", async () => {
    const { url } = await lab.server();
    const scenario = {
      variants: { main: { url } },
      traffic: [{ count: 1, requests: [{ multipart: { big: { file: "big.bin" } } }] }],
    };
    const files = { "scenario.json": JSON.stringify(scenario), "big.bin": Buffer.alloc(25e6, 255) };
    expect(await problemOf(lab, ["scenario.json", ...onWorkers(1)], { files })).toMatch(
      /Use smaller bodies/,
    );
  });

  it("another whose histogram is broken is named, and the first one's figures are kept", async () => {
    const { url, requests, update } = await sampleRun();
    update.update.streams[0].namedRequests[0].counts.histograms.ok = "AAAAAAAAAAAAAAAA";
    standInWorker(lab.connectRedis(), (report) =>
      eventually(() => expect(requests).not.toEqual([])).then(() => report(update)),
    );
    const args = ["run", url, "--rate", "40", "--duration", "60s", ...onWorkers(2)];
    const { result, variant } = await lab.expectExit(3, args);
    expect(result.problems[0]).toMatch(
      /^Worker odd sent a report that is malformed at .*histograms/,
    );
    expect(countBySender(requests)).toEqual({ w1: variant.requests.ok });
  });

  it("another that answers pings and sends no figures is not waited for", async () => {
    const { url } = await lab.server();
    standInWorker(lab.connectRedis(), () => undefined);
    expect(await problemOf(lab, [url, "-n", "10", ...onWorkers(2)])).toMatch(
      /^Worker odd was lost: it sent no metrics in 10 s/,
    );
  });
});

describe("Redis", () => {
  it("that is down is a clear error to a run and to a worker", async () => {
    const lab = await Lab.forTest();
    const { url } = await lab.server();
    const said = /Cannot use Redis at 10\.78\.0\.1:6379: nothing listens there/;
    expect(await problemOf(lab, [url, ...onWorkers(1)])).toMatch(said);
    const worker = await lab.startNode([MAIN, "worker", "--redis", REDIS_URL]).finished;
    expect(worker).toMatchObject({ code: 3, stderr: expect.stringMatching(said) });
  });

  it("that may not be written to is a clear error, and no wait", async () => {
    const lab = await Lab.forTest();
    await lab.startRedis(["--maxmemory", "1"]);
    const { url } = await lab.server();
    expect(await problemOf(lab, [url, ...onWorkers(1), "--workers-timeout", "60m"])).toMatch(
      /^Cannot use Redis at 10\.78\.0\.1:6379: it says "OOM/,
    );
  });

  it("is used with TLS, a password and a client certificate, and each that is wrong is named", async () => {
    const lab = await Lab.forTest();
    const [own, client] = [await certificateFor(), await certificateFor("client")];
    const folder = folderWith({
      "redis.crt": own.cert,
      "redis.key": own.key,
      "client.crt": client.cert,
      "client.key": client.key,
    });
    const file = (name) => join(folder, name);
    await lab.startRedis([
      ...["--port", "0", "--tls-port", "6380", "--requirepass", `${SECRET}@/`],
      ...["--tls-cert-file", file("redis.crt"), "--tls-key-file", file("redis.key")],
      ...["--tls-ca-cert-file", file("client.crt")],
    ]);
    const at = (password) => ["--redis", `rediss://:${password}@localhost:6380/2`];
    const right = at(`${SECRET}%40%2F`);
    const trust = ["--redis-cacert", file("redis.crt")];
    const identity = ["--redis-cert", file("client.crt"), "--redis-key", file("client.key")];
    const flags = [...right, ...trust, ...identity];
    const worker = await lab.startNearWorker("w1", [...flags, "--allow-host", SERVER_HOST]);
    const { url, requests } = await lab.server();
    const run = [url, "-n", "10", "--workers", "1"];

    const problems = await Promise.all(
      [
        [...at(SECRET), ...trust, ...identity],
        [...at(""), ...trust, ...identity],
        [...right, ...identity],
        [...right, ...trust],
      ].map((wrong) => problemOf(lab, [...run, ...wrong])),
    );
    expect(problems).toEqual(
      [
        /refuses the user or the password/,
        /wants a password/,
        /--redis-cacert/,
        /--redis-cert/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    const { stdout, stderr } = await lab.expectExit(0, ["run", ...run, ...flags]);
    expect(requests).toHaveLength(10);
    expect(stdout + stderr + worker.log()).not.toContain(SECRET);
  });
});
