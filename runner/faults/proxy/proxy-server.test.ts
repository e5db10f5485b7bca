import { once } from "node:events";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { describe, expect, onTestFinished, test } from "vitest";
import { accepts } from "../../../targets/launchers/ports.js";
import { certificateFor } from "../../../tests/support/certificates.js";
import {
  bandwidth,
  echo,
  endOf,
  hang,
  latency,
  listenAddress,
  proxied,
  proxyTo,
  refuse,
  reset,
  until,
} from "../../../tests/support/fault-proxy.js";
import { listen } from "../../../tests/support/servers.js";
import { causeOf } from "./proxied-connection.js";

const HAS_IPV6 = await new Promise((resolve) => {
  const server = net.createServer().on("error", () => resolve(false));
  server.listen(0, "::1", () => server.close(() => resolve(true)));
});

/** Opens them one by one, so that the proxy meets them in this order. */
async function open({ proxy, connect }, count) {
  const ends = [];
  while (ends.length < count) {
    const before = proxy.counts.connections;
    ends.push(connect());
    await until(() => proxy.counts.connections > before);
  }
  return ends;
}

/** Expects an echo on each connection that has a "." in the pattern, silence for "s", and a break for "x". */
async function expectEchoes(ends, pattern) {
  const before = ends.map(({ bytes }) => bytes);
  for (const { socket } of ends) socket.write(Buffer.alloc(1000));
  const stateOf = ({ ending, bytes }, at) =>
    (ending && "x") || (bytes - before[at] >= 1000 ? "." : "s");
  const states = () => ends.map(stateOf).join("");
  await expect.poll(states, { timeout: 20_000, interval: 2 }).toBe(pattern);
  await sleep(30);
  expect(states()).toBe(pattern);
}

describe("a share", () => {
  test.each([
    [hang(0.25), "s...s...", "........"],
    [latency(600_000, 0, 0.25), "s...s...", "........"],
    [bandwidth(1, 0.25), "s...s...", "........"],
    [reset(0.25), "x...x...", "x...x..."],
    [refuse(0.25), "x...x...", "x...x..."],
  ])("of %j strikes every fourth, open or new", async (fault, during, after) => {
    const lab = await proxied(echo);
    const ends = await open(lab, 3);
    lab.proxy.start(fault);
    ends.push(...(await open(lab, 5)));
    await expectEchoes(ends, during);
    lab.proxy.end(fault);
    await expectEchoes([...ends, ...(await open(lab, 2))], `${after}..`);
  });

  test.each([
    [0.001, 1],
    [0.1, 10],
    [0.07, 7],
    [0.99, 99],
  ])("of %d strikes %i of 100", async (share, struck) => {
    const { proxy, connect } = await proxied(echo);
    proxy.start(reset(share));
    const ends = Array.from({ length: 100 }, connect);
    for (const { socket } of ends) socket.write("?");
    await until(() => ends.every(({ bytes, ending }) => bytes || ending));
    expect(ends.filter(({ ending }) => ending)).toHaveLength(struck);
  });

  test("is of the connections that another fault has not broken", async () => {
    const lab = await proxied(echo);
    const ends = await open(lab, 4);
    lab.proxy.start(reset(0.5));
    lab.proxy.start(hang(0.5));
    await expectEchoes([...ends, ...(await open(lab, 4))], "xsx.xsx.");
  });

  test("keeps its connections while faults overlap, or take over from each other", async () => {
    const lab = await proxied(echo);
    const ends = await open(lab, 4);
    const [half, quarter, next] = [hang(0.5), latency(600_000, 0, 0.25), hang(0.5)];
    lab.proxy.start(half);
    lab.proxy.start(quarter);
    await expectEchoes(ends, "s.s.");
    lab.proxy.start(next);
    lab.proxy.end(half);
    await expectEchoes(ends, "s.s.");
    lab.proxy.end(next);
    await expectEchoes(ends, "s...");
  });
});

test("reset breaks both ends with ECONNRESET, even in a hang, and new connections never reach the dependency", async () => {
  const { proxy, pair, connect, upstream } = await proxied();
  const { service, dependency } = await pair();
  proxy.start(hang());
  proxy.start(reset());
  const ends = [service, dependency, connect()];
  await until(() => ends.every(({ ending }) => ending));
  expect(ends.map(({ ending }) => ending)).toEqual(Array(3).fill("ECONNRESET"));
  expect([upstream.connections, proxy.counts.connections]).toEqual([1, 2]);
});

test("a connection that the service gave up in a hang no longer counts as open", async () => {
  const lab = await proxied(echo);
  const { counts } = lab.proxy;
  lab.proxy.start(hang());
  for (const leave of ["end", "destroy", "resetAndDestroy"]) {
    const ends = await open(lab, 2);
    expect(counts.openConnections).toBe(2);
    for (const { socket } of ends) socket.write("?", () => socket[leave]());
    await until(() => counts.openConnections === 0);
  }
  expect(counts).toMatchObject({ connections: 6, peakOpenConnections: 2 });
});

describe("refuse", () => {
  async function endingOf(end) {
    await until(() => end.ending);
    return end.ending;
  }

  test("closes connections and the port, until the last that overlaps has ended", async () => {
    const { proxy, pair, connect, failures } = await proxied();
    for (let turn = 0; turn < 3; turn++) {
      const { service, dependency } = await pair();
      const faults = [refuse(), refuse()];
      for (const fault of faults) proxy.start(fault);
      expect([await endingOf(service), await endingOf(dependency)]).toEqual(["end", "end"]);
      for (const fault of faults) {
        expect(await endingOf(connect())).toBe("ECONNREFUSED");
        proxy.end(fault);
      }
    }
    expect(failures).toEqual([]);
  });

  test("keeps the port closed if it begins while the proxy is about to listen again", async () => {
    const { proxy, connect } = await proxied();
    const first = refuse();
    proxy.start(first);
    proxy.end(first);
    proxy.start(refuse());
    await sleep(20);
    expect(await endingOf(connect())).toBe("ECONNREFUSED");
  });

  test("is a failure of the proxy if another takes the port meanwhile", async () => {
    const { proxy, address, failures } = await proxied();
    const fault = refuse();
    proxy.start(fault);
    const other = net.createServer().listen(address);
    onTestFinished(() => void other.close());
    await once(other, "listening");
    proxy.end(fault);
    await expect.poll(() => failures).toEqual(["EADDRINUSE"]);
  });
});

test.each([
  { host: "127.0.0.1", name: "localhost" },
  ...(HAS_IPV6 ? [{ host: "::1", name: "::1" }] : []),
])("it listens on $host, and reaches $name", async (hosts) => {
  await expectEchoes(await open(await proxied(echo, hosts), 2), "..");
});

test.each(["127.0.0.1", "localhost"])(
  "a dependency on %s that is down gives a reset, and is no failure of the proxy",
  async (host) => {
    const { proxy, connect, failures, address } = await proxyTo(await listenAddress(host));
    const end = connect();
    await until(() => end.ending && proxy.counts.openConnections === 0);
    expect([end.ending, failures]).toEqual(["ECONNRESET", []]);
    expect(proxy.counts).toMatchObject({ reached: 0, upstreamError: "ECONNREFUSED" });
    expect(await accepts(address.host, address.port)).toBe(true);
  },
);

test("a name's address that cannot be used here does not hide why the other failed", () => {
  const failing = (...codes) => new AggregateError(codes.map((code) => ({ code })));
  expect(causeOf(failing("EADDRNOTAVAIL", "ECONNREFUSED"))).toBe("ECONNREFUSED");
  expect(causeOf(failing("EADDRNOTAVAIL", "EADDRNOTAVAIL"))).toBe("EADDRNOTAVAIL");
});

test("TLS passes, with the dependency's own certificate, through a hang in its handshake", async () => {
  const { key, cert } = await certificateFor("db.test");
  const { port } = await listen(tls.createServer({ key, cert, allowHalfOpen: true }, echo));
  const { proxy, dial } = await proxyTo({ host: "127.0.0.1", port });
  const held = hang();
  for (const fault of [held, latency(5, 5), bandwidth(2e6)]) proxy.start(fault);
  const end = endOf(tls.connect({ socket: dial(), ca: cert, servername: "db.test" }));
  const text = "0123456789".repeat(20_000);
  end.socket.end(text);
  await until(() => proxy.counts.bytesSent > 0);
  proxy.end(held);
  await until(() => end.ending);
  expect([end.socket.authorized, end.ending, `${end.got()}` === text]).toEqual([true, "end", true]);
});
