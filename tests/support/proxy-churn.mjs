// Strains a fault proxy in a process of its own, and prints what that process holds before and after.
// Needs --expose-gc.
import { once } from "node:events";
import { readdirSync } from "node:fs";
import net from "node:net";
import { setTimeout as sleep, setImmediate as turn } from "node:timers/promises";
import { ProxyServer } from "../../dist/runner/faults/proxy/proxy-server.js";
import { reserveFreePort } from "../../dist/targets/launchers/ports.js";

const WAVE = 100;
const FAULTS = [
  [],
  [{ kind: "hang", share: 1 }],
  [{ kind: "latency", share: 1, latencyMs: 600_000, jitterMs: 0 }],
  [{ kind: "bandwidth", share: 1, bytesPerSecond: 1 }],
  [
    { kind: "hang", share: 0.5 },
    { kind: "reset", share: 0.3 },
  ],
];
const LEAVINGS = ["end", "destroy", "resetAndDestroy"];

const ignore = () => undefined;
const upstream = net.createServer({ noDelay: true }, (socket) =>
  socket.on("error", ignore).pipe(socket),
);
await once(upstream.listen(0, "127.0.0.1"), "listening");
const listen = { host: "127.0.0.1", port: await reserveFreePort() };
const config = { listen, upstream: { host: "localhost", port: upstream.address().port } };
const proxy = new ProxyServer(config, (code) => console.error(code));
await new Promise((resolve) => proxy.listen(resolve));

const descriptors = () => readdirSync("/dev/fd").length;
const idleDescriptors = descriptors();

async function until(isSo) {
  for (const endMs = Date.now() + 30_000; !isSo(); await sleep(1))
    if (Date.now() > endMs) throw new Error(`Never came true: ${isSo}`);
}

async function held() {
  await sleep(50);
  gc();
  await turn();
  gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return {
    bytes: heapUsed + arrayBuffers,
    resources: process.getActiveResourcesInfo().sort(),
    descriptors: descriptors(),
  };
}

/** Clients that write and give up, in each way, while the faults last. */
async function wave(faults) {
  const { counts } = proxy;
  const expected = counts.connections + WAVE;
  for (const fault of faults) proxy.start(fault);
  const clients = Array.from({ length: WAVE }, () => net.connect(listen).on("error", ignore));
  const closed = clients.map((client) => new Promise((resolve) => client.on("close", resolve)));
  for (const client of clients) client.resume().write(Buffer.alloc(2000));
  await until(() => counts.connections === expected && !clients.some((each) => each.connecting));
  for (const [index, client] of clients.entries())
    if (!client.destroyed) client[LEAVINGS[index % LEAVINGS.length]]();
  await sleep(5);
  for (const fault of faults) proxy.end(fault);
  await Promise.all(closed);
  await until(() => counts.openConnections === 0 && descriptors() <= idleDescriptors);
}

async function comeAndGo() {
  for (const faults of FAULTS) await wave(faults);
  const before = await held();
  for (let index = 0; index < 20; index++) await wave(FAULTS[index % FAULTS.length]);
  return { before, after: await held(), connections: proxy.counts.connections };
}

async function dribble() {
  proxy.start(FAULTS[2][0]);
  const client = net.connect({ ...listen, noDelay: true });
  const send = async (count) => {
    for (const total = proxy.counts.bytesReceived + count; proxy.counts.bytesReceived < total; ) {
      const echoed = proxy.counts.bytesReceived + 1;
      client.write("?");
      while (proxy.counts.bytesReceived < echoed) await turn();
    }
  };
  await send(1000);
  const before = await held();
  await send(10_000);
  return { before, after: await held() };
}

console.log(JSON.stringify({ comeAndGo: await comeAndGo(), dribble: await dribble() }));
process.exit(0);
