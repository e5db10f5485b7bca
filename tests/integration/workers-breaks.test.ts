import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { breakRedis, openRig, until } from "../support/worker-breaks.js";
import { problemsBesidesLateness } from "../support/worker-lab.js";

const RATE = 10;
const load = (seconds, ...more) => ["--rate", `${RATE}`, "--duration", `${seconds}s`, ...more];
const sent = ({ requests }, count) => until(() => requests.length >= count);

const breakOf = ({ warnings }) => warnings.find((each) => /through Redis .* broke/.test(each));
const secondsOf = (result) => Number(/for about (\d+) s/.exec(breakOf(result))[1]);

/** The target got each request once, and the result counts exactly those that are judged. */
async function expectExact({ requests }, run, count, unjudged = 0) {
  const { result, variant } = await run.finished;
  expect(problemsBesidesLateness(result)).toEqual([]);
  expect(requests).toHaveLength(count + unjudged);
  expect(new Set(requests.map(({ url }) => url)).size).toBe(requests.length);
  expect(variant.requests).toEqual({ scheduled: count, ok: count, failed: 0, dropped: 0 });
  expect(variant.workers.reduce((sum, each) => sum + each.requests.ok, 0)).toBe(count);
  return result;
}

/** A worker that had waited for Redis would be behind by the length of the break. */
function expectOnSchedule({ requests }) {
  const offsetsMs = requests.map(({ url, atMs }) => atMs - (1000 * Number(url.slice(1))) / RATE);
  expect(Math.max(...offsetsMs) - Math.min(...offsetsMs)).toBeLessThan(5000);
}

// The long ones come first, and the short ones take turns beside them.
describe.concurrent("a break in the connection to Redis", () => {
  it("of 30 s for everyone loses nothing, although keys and locks expire in it", async (test) => {
    const rig = await openRig(test);
    const run = rig.run(load(35));
    await sent(rig, 10);
    const [w1, w2] = rig.workers;
    breakRedis([w1], "hang", 30);
    breakRedis([w2], "reset", 30);
    breakRedis([rig.coordinator], "refuse", 30);

    const result = await expectExact(rig, run, 350);
    expectOnSchedule(rig);
    expect(breakOf(result)).toMatch(/to 2 workers broke for about/);
    expect(secondsOf(result)).toBeGreaterThanOrEqual(29);
    expect(secondsOf(result)).toBeLessThan(38);
  });

  it("that is longer ends the run with all that arrived, and all load with it", async (test) => {
    const rig = await openRig(test);
    const run = rig.run(load(120));
    await sent(rig, 30);
    const [w1, w2] = rig.workers;
    breakRedis([w2], "hang", 120);

    const { code, result, variant } = await run.finished;
    expect(code).toBe(3);
    expect(problemsBesidesLateness(result)).toEqual([
      expect.stringMatching(/^Worker w2 was lost: it has not answered for 35 s/),
    ]);
    await Promise.all([w1.printed(/The run is over/), w2.printed(/Left the run/)]);
    const total = rig.requests.length;
    const slot = variant.workers.findIndex(({ name }) => name === "w1");
    const [kept, lost] = [variant.workers[slot], variant.workers[1 - slot]];
    const fromKept = rig.requests.filter(({ url }) => Number(url.slice(1)) % 2 === slot);
    expect(kept).toMatchObject({ lost: false, requests: { ok: fromKept.length } });
    expect(lost.lost).toBe(true);
    expect(lost.requests.ok).toBeGreaterThan(0);
    expect(variant.requests.ok).toBe(kept.requests.ok + lost.requests.ok);

    w2.proxy.stop();
    expect((await rig.run(["-n", "10"]).finished).variant.requests.ok).toBe(10);
    expect(rig.requests).toHaveLength(total + 10);
  });

  it("may come again and again, of each kind and on each side", async (test) => {
    const rig = await openRig(test);
    const run = rig.run(load(32));
    const [w1, w2] = rig.workers;
    const breaks = [
      [1, [w1], "reset", 0.3],
      [5, [rig.coordinator], "hang", 7],
      [17, [w2], "refuse", 2],
      [24, rig.everyone, "hang", 4],
    ];
    for (const [atSeconds, ...fault] of breaks) {
      await sent(rig, atSeconds * RATE);
      breakRedis(...fault);
    }

    const result = await expectExact(rig, run, 320);
    expectOnSchedule(rig);
    expect(breakOf(result)).toMatch(/to 2 workers broke \d times/);
    expect(secondsOf(result)).toBeGreaterThanOrEqual(6);
  });

  it("may come while workers join or prepare, at a round's start or end, and between rounds", async (test) => {
    const rig = await openRig(test, { workerCount: 1 });
    const next = await rig.monitor();
    const { coordinator, workers, everyone } = rig;
    // A plan this large is waited for, before the next worker gets its own.
    const run = rig.run(load(2, "--rounds", "4", "--body", "x".repeat(60_000)));
    const breakOn = async (moment, ends, kind) => {
      await moment;
      breakRedis(ends, kind, 2);
    };
    await breakOn(next("joined"), [coordinator], "refuse");
    let speedUp = rig.slowDown();
    await breakOn(next("prepare"), workers, "reset");
    speedUp();
    await breakOn(sent(rig, 1), everyone, "hang");
    await breakOn(sent(rig, 35), everyone, "refuse");
    await sent(rig, 45);
    // So the break has begun when the coordinator learns that the round is over.
    speedUp = rig.slowDown();
    await breakOn(next("done"), workers, "reset");
    speedUp();
    await breakOn(sent(rig, 75), workers, "refuse");

    expect(breakOf(await expectExact(rig, run, 80))).toMatch(/to worker w1 broke \d times/);
  });

  it("holds back the start, if it comes when one worker is ready and waits", async (test) => {
    const rig = await openRig(test);
    const next = await rig.monitor();
    const [w1, w2] = rig.workers;
    const run = rig.run(load(2));
    await next("joined");
    const speedUp = rig.slowDown();
    await next("prepare");
    breakRedis([w2], "hang", 600);
    speedUp();
    await next("prepared");
    breakRedis([w1], "refuse", 600);
    w2.proxy.stop();
    const started = next("start").then(() => "started");
    await next("prepared");
    expect(await Promise.race([started, sleep(2000, "held back")])).toBe("held back");
    w1.proxy.stop();

    await expectExact(rig, run, 20);
    expectOnSchedule(rig);
  });

  it.for([
    ["a warm-up's start only postpones it", ["--warmup", "1s"]],
    ["a round's start makes the run invalid", []],
  ])("that swallows %s", async ([, warmUp], test) => {
    const rig = await openRig(test, { workerCount: 1 });
    const next = await rig.monitor();
    const run = rig.run(load(2, ...warmUp));
    await next("prepare");
    const speedUp = rig.slowDown();
    await next("start");
    breakRedis(rig.workers, "reset", 3);
    await sleep(1000);
    speedUp();

    if (warmUp.length > 0) return void (await expectExact(rig, run, 20, 10));
    const { code, result, variant } = await run.finished;
    expect(code).toBe(3);
    expect(result.problems[0]).toMatch(/^Worker w1 got a round's start .* late/);
    expect(variant.requests.ok).toBe(rig.requests.length);
  });

  it.for([
    ["empty", []],
    ["with all that it had", ["--appendonly", "yes", "--appendfsync", "always"]],
  ])("loses and repeats nothing when Redis restarts %s", async ([, redisFlags], test) => {
    const rig = await openRig(test, { redisFlags });
    const run = rig.run(load(6));
    await sent(rig, 15);
    await rig.redis.kill();
    await sent(rig, 35);
    await rig.startRedis();

    expect(breakOf(await expectExact(rig, run, 60))).toBeDefined();
  });

  it("does not hold up Ctrl-C, and a worker that comes back stops its load", async (test) => {
    const rig = await openRig(test, { workerCount: 1 });
    const [w1] = rig.workers;
    const run = rig.run(load(120));
    await sent(rig, 30);
    breakRedis([w1], "refuse", 600);
    const interruptedMs = performance.now();
    run.child.kill("SIGINT");

    const { code, result } = await run.finished;
    expect(code).toBe(130);
    // Waiting out the break would take 35 s.
    expect(performance.now() - interruptedMs).toBeLessThan(25_000);
    expect(result.warnings.join()).toMatch(/1 worker did not answer when the run was stopped/);
    w1.proxy.stop();
    await w1.printed(/The run is over/);
  });

  it("keeps no process alive when its own Redis hangs, and an idle worker connects again", async (test) => {
    const rig = await openRig(test, { workerCount: 1 });
    breakRedis(rig.workers, "reset", 2);
    await rig.workers[0].printed(/Lost the connection[\s\S]*is waiting for runs/);
    const run = rig.run(load(120));
    await sent(rig, 30);
    breakRedis(rig.everyone, "hang", 600);
    const interruptedMs = performance.now();
    for (const { child } of [run, ...rig.workers]) child.kill("SIGINT");

    expect([(await run.finished).code, await rig.workers[0].exited]).toEqual([130, 0]);
    expect(performance.now() - interruptedMs).toBeLessThan(25_000);
  });
});
