import { createHash } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep, setImmediate as turn } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  bandwidth,
  echo,
  hang,
  latency,
  proxied,
  until,
} from "../../../tests/support/fault-proxy.js";
import { holds } from "../../../tests/support/property.js";

const WAYS = [
  ["service", "dependency"],
  ["dependency", "service"],
];
const SLOWING = [
  ["no fault", []],
  ["latency", [latency(30, 10)]],
  ["bandwidth", [bandwidth(1e6)]],
];
const bytesFrom = (seed, outputLength) =>
  createHash("shake128", { outputLength }).update(`${seed}`).digest();

test("any bytes arrive whole and in order, under any faults", { tags: "slow" }, async () => {
  const { proxy, pair } = await proxied();
  const side = fc.constantFrom("service", "dependency");
  const size = fc.oneof(...[5, 5000, 200_000].map((max) => fc.noBias(fc.integer({ min: 1, max }))));
  const fault = fc.oneof(
    fc.constant(hang()),
    fc.tuple(fc.nat(8), fc.nat(8)).map(([least, jitter]) => latency(least + jitter, jitter)),
    fc.constantFrom(1, 3000, 1e6, 1e9).map((rate) => bandwidth(rate)),
  );
  const step = fc.oneof(
    { weight: 5, arbitrary: fc.record({ writer: side, size }) },
    { weight: 2, arbitrary: fc.record({ fault }) },
    fc.record({ ended: fc.nat() }),
    fc.record({ toggled: side }),
    fc.record({ waitMs: fc.nat(5) }),
  );
  const steps = fc.array(step, { maxLength: 60, size: "max" });
  const property = fc.asyncProperty(steps, async (list) => {
    const [before, ends, lasting] = [{ ...proxy.counts }, await pair(), []];
    const written = { service: [], dependency: [] };
    for (const [index, { writer, size, fault, ended, toggled, waitMs }] of list.entries()) {
      if (writer) {
        written[writer].push(bytesFrom(index, size));
        ends[writer].socket.write(written[writer].at(-1));
      } else if (fault) {
        lasting.push({ ...fault });
        proxy.start(lasting.at(-1));
      } else if (toggled) {
        const { socket } = ends[toggled];
        if (socket.isPaused()) socket.resume();
        else socket.pause();
      } else if (ended === undefined) await sleep(waitMs);
      else if (lasting.length > 0) proxy.end(lasting.splice(ended % lasting.length, 1)[0]);
      await turn();
    }
    for (const { socket } of Object.values(ends)) socket.resume().end();
    await turn();
    for (const each of lasting) proxy.end(each);
    await until(() => ends.service.ending && ends.dependency.ending);
    for (const [from, to] of WAYS) {
      expect(ends[to].ending).toBe("end");
      expect(ends[to].got().equals(Buffer.concat(written[from]))).toBe(true);
    }
    await until(() => proxy.counts.openConnections === 0);
    expect(proxy.counts).toEqual({
      connections: before.connections + 1,
      reached: before.reached + 1,
      openConnections: 0,
      peakOpenConnections: 1,
      bytesSent: before.bytesSent + ends.dependency.socket.bytesRead,
      bytesReceived: before.bytesReceived + ends.service.socket.bytesRead,
    });
  });
  await holds(property, 100);
});

describe.each(WAYS)("from the %s to the %s", (from, to) => {
  async function under(faults) {
    const { proxy, pair } = await proxied();
    const ends = await pair();
    for (const fault of faults) proxy.start(fault);
    return { proxy, sender: ends[from], receiver: ends[to] };
  }

  test.each(SLOWING)(
    "with %s, a half-close follows the bytes, and the other half works",
    async (_, faults) => {
      const { proxy, sender, receiver } = await under(faults);
      sender.socket.end(Buffer.alloc(100_000));
      await until(() => receiver.ending);
      expect([receiver.bytes, receiver.ending, sender.ending]).toEqual([100_000, "end", undefined]);
      receiver.socket.end("late");
      await until(() => sender.ending);
      expect([`${sender.got()}`, sender.ending]).toEqual(["late", "end"]);
      await until(() => proxy.counts.openConnections === 0);
    },
  );

  const CLOSES = [
    ["destroy", "end"],
    ["resetAndDestroy", "ECONNRESET"],
  ];
  describe.each(CLOSES)("%s is passed on as %s", (close, ending) => {
    test.each(SLOWING)("behind the last bytes, with %s", async (_, faults) => {
      const { sender, receiver } = await under(faults);
      sender.socket.write(Buffer.alloc(20_000));
      sender.socket[close]();
      await until(() => receiver.ending);
      expect([receiver.bytes, receiver.ending]).toEqual([20_000, ending]);
    });

    test.each([0, 5])("only after a hang, behind %i bytes", async (bytes) => {
      const fault = hang();
      const { proxy, sender, receiver } = await under([fault]);
      sender.socket.write(Buffer.alloc(bytes));
      sender.socket[close]();
      await sleep(50);
      expect([receiver.bytes, receiver.ending]).toEqual([0, undefined]);
      proxy.end(fault);
      await until(() => receiver.ending);
      expect([receiver.bytes, receiver.ending]).toEqual([bytes, ending]);
    });
  });

  test("bytes that were read ahead of a full backlog come before a reset", async () => {
    const fault = hang();
    const { proxy, sender, receiver } = await under([fault]);
    sender.socket.write(Buffer.alloc(64_000));
    await until(() => proxy.counts.bytesSent + proxy.counts.bytesReceived === 64_000);
    sender.socket.write("more");
    await sleep(20);
    sender.socket.resetAndDestroy();
    await sleep(20);
    proxy.end(fault);
    await until(() => receiver.ending);
    expect([receiver.bytes, receiver.ending]).toEqual([64_004, "ECONNRESET"]);
  });

  /** Writes up to 200 MB, and gives how much the system had taken when it took no more. */
  async function floodUntilStalled(socket) {
    const block = Buffer.alloc(1e6);
    let written = 0;
    for (let isTaken = true; isTaken && written < 200e6; written += block.length) {
      const taken = new Promise((resolve) => socket.write(block, () => resolve(true)));
      isTaken = await Promise.race([taken, sleep(200, false)]);
    }
    return written;
  }

  test.each([
    ["no fault", []],
    ["latency", [latency(5)]],
    ["bandwidth", [bandwidth(1e9)]],
    ["a hang", [hang()]],
  ])("with %s, the sender stalls while nothing is read", async (_, faults) => {
    const { proxy, sender, receiver } = await under(faults);
    receiver.socket.pause();
    const written = await floodUntilStalled(sender.socket);
    // The system's buffers hold some megabytes.
    expect(written).toBeLessThan(100e6);
    for (const fault of faults) proxy.end(fault);
    receiver.socket.resume();
    sender.socket.end();
    await until(() => receiver.ending);
    expect(receiver.bytes).toBe(written);
  });

  test.each([
    [hang(), 64_000],
    [bandwidth(1), 64_000],
    ...(from === "dependency" ? [[latency(600_000), 1_000_000]] : []),
  ])("under %j, the proxy stops reading soon after %i bytes", async (fault, mostBytes) => {
    const { proxy, sender } = await under([fault]);
    await floodUntilStalled(sender.socket);
    const read = () => proxy.counts.bytesSent + proxy.counts.bytesReceived;
    await until(() => read() >= mostBytes);
    expect(read()).toBeLessThan(mostBytes + 70_000);
  });

  test("a reset reaches an end that writes and never reads", async () => {
    const { proxy, sender, receiver } = await under([]);
    receiver.socket.pause();
    await floodUntilStalled(sender.socket);
    sender.socket.resetAndDestroy();
    await until(() => {
      receiver.socket.write("?");
      return receiver.ending;
    });
    expect(receiver.ending).toMatch(/ECONNRESET|EPIPE/);
    await until(() => proxy.counts.openConnections === 0);
  });

  test("the narrowest bandwidth is never exceeded, and neither idling nor a hang saves any up", async () => {
    const held = hang();
    const { proxy, sender, receiver } = await under([bandwidth(1e7), bandwidth(200_000)]);
    for (const isHeld of [false, true]) {
      const before = receiver.bytes;
      if (isHeld) {
        proxy.start(held);
        sender.socket.write(Buffer.alloc(40_000));
      }
      await sleep(100);
      const startMs = performance.now();
      if (isHeld) proxy.end(held);
      else sender.socket.write(Buffer.alloc(40_000));
      while (receiver.bytes < before + 40_000) {
        await once(receiver.socket, "data");
        // It may be a millisecond ahead.
        expect(receiver.bytes - before).toBeLessThanOrEqual(
          200 * (performance.now() - startMs + 1),
        );
      }
    }
  });
});

test.each([
  ["a latency", [latency(20)], 20],
  ["a latency less its jitter", [latency(30, 10)], 20],
  ["the sum of two latencies", [latency(10), latency(15)], 25],
])("no round trip takes less than %s, also in a pipeline", async (_, faults, leastMs) => {
  const { proxy, connect } = await proxied(echo);
  for (const fault of faults) proxy.start(fault);
  const { socket } = connect();
  const [sentMs, tripsMs] = [[], []];
  socket.on("data", ({ length }) => {
    for (const atMs of sentMs.splice(0, length)) tripsMs.push(performance.now() - atMs);
  });
  for (let index = 0; index < 1000; index++) {
    sentMs.push(performance.now());
    socket.write("?");
    await (index % 20 === 0 ? sleep(1) : turn());
  }
  await until(() => tripsMs.length === 1000);
  expect(Math.min(...tripsMs)).toBeGreaterThanOrEqual(leastMs);
});

test("latency holds back answers and their end, never requests, and no longer than it lasts", async () => {
  const { proxy, pair } = await proxied();
  const fault = latency(600_000);
  proxy.start(fault);
  const { service, dependency } = await pair();
  service.socket.write("?");
  await until(() => dependency.bytes === 1);
  dependency.socket.end();
  await sleep(50);
  expect(service.ending).toBeUndefined();
  proxy.end(fault);
  await until(() => service.ending === "end");
});

test("what a client wrote before the proxy had reached the dependency comes before its reset", async () => {
  const seen = [];
  const { dial, proxy } = await proxied(
    (socket) => socket.on("data", (bytes) => seen.push(bytes)),
    {
      name: "localhost",
    },
  );
  const socket = dial();
  await once(socket, "connect");
  socket.write("last words");
  socket.resetAndDestroy();
  await until(() => seen.length > 0 && proxy.counts.openConnections === 0);
  expect(seen.join("")).toBe("last words");
});
