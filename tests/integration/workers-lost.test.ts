import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import {
  countBySender,
  eventually,
  Lab,
  onWorkers,
  problemsBesidesLateness,
  SECRET,
} from "../support/worker-lab.js";

/** 35 s of silence, and room for a busy machine. Left alone, the load would last 120. */
const STOPPED_WITHIN_MS = 50_000;
/** For those who are told, and need not wait for silence. */
const TOLD_WITHIN_MS = 4000;
const WITH_SECRET = ["-H", `x-token: ${SECRET}`];

/** Three workers, a second or more into a long run. */
async function underLoad() {
  const lab = await Lab.forTest();
  const redis = await lab.startRedis();
  const [w1, w2, w3] = await lab.startWorkers("w1", "w2", "w3");
  const { url, requests } = await lab.server();
  const load = ["--rate", "60", "--duration", "120s", ...WITH_SECRET];
  const overheard = await lab.overhear();
  const run = lab.start(["run", `${url}/{{$index}}`, ...load, ...onWorkers(3)]);
  await eventually(() => expect(requests.length).toBeGreaterThan(100));
  // A partial result has only the figures that were reported, and requests can overtake those.
  await eventually(async () =>
    expect((await overheard()).filter(({ update }) => update?.second === 0)).toHaveLength(3),
  );
  return { lab, redis, w1, w2, w3, requests, run };
}

function expectStopped(requests, sinceMs, withinMs) {
  expect(requests.at(-1).atMs - sinceMs).toBeLessThan(withinMs);
  expect(new Set(requests.map(({ url }) => url)).size).toBe(requests.length);
}

/** The partial result is saved too, and has no verdict. */
async function expectPartial(run, code, problem) {
  const { code: actual, stderr, result, variant, read } = await run.finished;
  expect(actual, stderr).toBe(code);
  expect(result.verdict).toBe("invalid");
  expect(problemsBesidesLateness(result)).toEqual([expect.stringMatching(problem)]);
  expect(variant.requests.ok).toBeGreaterThan(0);
  expect(JSON.parse(read(/Result: (.*)/.exec(stderr)[1])).variants[0].requests).toEqual(
    variant.requests,
  );
  expect(stderr).not.toMatch(/^\s+at /m);
  return variant;
}

const lostOf = ({ workers }) => workers.filter(({ lost }) => lost).map(({ name }) => name);

/** These, and no others, serve a new run, in which nothing more of the old one is sent. */
async function expectNextRunOn(lab, names, oldRequests) {
  const before = oldRequests.length;
  const { url, requests } = await lab.server();
  const args = ["run", url, "-n", "30", "-c", "6", ...onWorkers(names.length)];
  const { result } = await lab.start([...args, "--workers-timeout", "60s"]).finished;
  expect(problemsBesidesLateness(result)).toEqual([]);
  expect(requests).toHaveLength(30);
  expect(Object.keys(countBySender(requests)).sort()).toEqual(names);
  expect(oldRequests).toHaveLength(before);
}

describe("a worker", () => {
  it("that gets SIGTERM hands in all that it sent, and ends the run at once", async () => {
    const { lab, w2, requests, run } = await underLoad();
    const stoppedMs = performance.now();
    expect(await w2.stop("SIGTERM")).toBe(0);

    const variant = await expectPartial(run, 3, /^Worker w2 left the run\. It was stopped\.$/);
    expect(lostOf(variant)).toEqual(["w2"]);
    expect(variant.requests.ok).toBe(requests.length);
    expectStopped(requests, stoppedMs, TOLD_WITHIN_MS);
    expect(await lab.leftInRedis()).toEqual([]);
    await expectNextRunOn(lab, ["w1", "w3"], requests);
  });

  it("that is lost leaves a capacity search unfinished, with no limit laid to the server", async () => {
    const lab = await Lab.forTest();
    await lab.startRedis();
    const [w1] = await lab.startWorkers("w1", "w2");
    const { url, requests } = await lab.server();
    const steps = ["--rate", "20", "--duration", "2s", "--warmup", "0s", "--max-rate", "500"];
    const search = lab.start(["capacity", url, ...steps, ...onWorkers(2)]);
    await eventually(() => expect(requests.length).toBeGreaterThan(45));
    await w1.stop("SIGTERM");

    await expectPartial(search, 3, /^Worker w1 left the run/);
    const { result } = await search.finished;
    expect(result.capacity).toMatchObject({ limit: "unfinished", steps: [{ outcome: "held" }] });
    expect(result.finding).toMatch(/^No verdict/);
  });
});

describe("the coordinator", () => {
  it("stops all load on Ctrl-C, and saves all that was sent", async () => {
    const { lab, requests, run } = await underLoad();
    run.child.kill("SIGINT");
    const interruptedMs = performance.now();

    const variant = await expectPartial(run, 130, /interrupted/);
    expect(lostOf(variant)).toEqual([]);
    expect(variant.requests.ok).toBe(requests.length);
    expectStopped(requests, interruptedMs, TOLD_WITHIN_MS);
    expect(await lab.leftInRedis()).toEqual([]);
    await expectNextRunOn(lab, ["w1", "w2", "w3"], requests);
  });

  it("loses nothing in a pause of its own, which here spans BullMQ's usual timeout of 10 s", async () => {
    const lab = await Lab.forTest();
    await lab.startRedis();
    await lab.startWorkers("w1");
    const { url, requests } = await lab.server();
    const run = lab.start(["run", url, "--rate", "20", "--duration", "12s", ...onWorkers(1)]);
    await eventually(() => expect(requests.length).toBeGreaterThan(0));
    await sleep(8500);
    run.child.kill("SIGSTOP");
    await sleep(3000);
    run.child.kill("SIGCONT");
    const { result, variant } = await run.finished;
    expect(result.problems).toEqual([]);
    expect(variant.requests.ok).toBe(240);
  });
});

async function killWorker() {
  const { lab, w2, requests, run } = await underLoad();
  const spare = await lab.startWorker("spare");
  await w2.stop("SIGKILL");
  const killedMs = performance.now();
  const redis = lab.connectRedis();
  const jobsInUse = () => redis.llen("proofload:seats:active");
  expect(await jobsInUse()).toBe(3);

  const variant = await expectPartial(run, 3, /^Worker w2 was lost: it has not answered/);
  expect(lostOf(variant)).toEqual(["w2"]);
  const sent = countBySender(requests);
  for (const { name, requests: own, lost } of variant.workers) {
    if (lost) expect(own.ok).toBeLessThanOrEqual(sent[name]);
    else expect(own.ok).toBe(sent[name]);
  }
  expect(await lab.leftInRedis()).toEqual([]);
  // Its lock ran out after ten seconds, while the run still waited for it.
  await eventually(async () => expect(await jobsInUse()).toBe(0));
  expect(spare.log()).not.toContain("Joined");
  expect(countBySender(requests).spare).toBeUndefined();
  expectStopped(requests, killedMs, STOPPED_WITHIN_MS);
  await expectNextRunOn(lab, ["spare", "w1", "w3"], requests);
}

async function cutOffWorker() {
  const { lab, w2, requests, run } = await underLoad();
  w2.setRedisLink("down");
  const cutMs = performance.now();

  expect(lostOf(await expectPartial(run, 3, /^Worker w2 was lost/))).toEqual(["w2"]);
  await w2.logged(/Left the run\. It had no heartbeat from the coordinator/);
  expect(requests.findLast(({ from }) => from === "w2").atMs).toBeGreaterThan(cutMs + 30_000);
  expect(await lab.leftInRedis()).toEqual([]);
  w2.setRedisLink("up");
  await expectNextRunOn(lab, ["w1", "w2", "w3"], requests);
  expectStopped(requests, cutMs, STOPPED_WITHIN_MS);
}

async function freezeRedis() {
  const { redis, w1, w2, w3, requests, run } = await underLoad();
  redis.child.kill("SIGSTOP");
  const frozenMs = performance.now();
  const stopOrHang = (worker) => Promise.race([worker.stop("SIGTERM"), sleep(10_000, "hung")]);

  expect(await stopOrHang(w1)).toBe(0);
  await expectPartial(run, 3, /^Redis at .* was lost for over 30 s: /);
  await w3.logged(/Left the run/);
  expectStopped(requests, frozenMs, STOPPED_WITHIN_MS);
  await w3.logged(/Lost the connection to Redis/);
  expect(await stopOrHang(w2)).toBe(0);
  await redis.stop("SIGKILL");
  expect(await stopOrHang(w3)).toBe(0);
}

async function killCoordinator() {
  const { lab, w1, w2, w3, requests, run } = await underLoad();
  run.child.kill("SIGKILL");
  const killedMs = performance.now();

  await sleep(30_000);
  for (const worker of [w1, w2, w3]) await worker.logged(/had no heartbeat from the coordinator/);
  await expectNextRunOn(lab, ["w1", "w2", "w3"], requests);
  expectStopped(requests, killedMs, STOPPED_WITHIN_MS);
  await eventually(async () => expect(await lab.leftInRedis()).toEqual([]));
}

// Each waits as long as a break may last, so they wait side by side.
it("gives up on a worker that is killed or cut off, a frozen Redis and a killed coordinator", async () => {
  const cases = [killWorker, cutOffWorker, freezeRedis, killCoordinator];
  const outcomes = await Promise.allSettled(cases.map((each) => each()));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
});
