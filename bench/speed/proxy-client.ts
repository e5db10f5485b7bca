// One round of the fault proxy's benchmark: `SECONDS PORT...`. It prints each port's figures as JSON.
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

export interface Trips {
  medianMs: number;
  p99Ms: number;
}

export interface PathFigures {
  backToBack: Trips;
  apart: Trips;
  tripsPerSecond: number;
  bytesPerSecond: number;
}

const SMALL = Buffer.alloc(64);
const LARGE = Buffer.alloc(1_000_000);
const CONNECTIONS = 64;
/** The ports take turns this short, so that the machine's drift hits them alike. */
const TURN_MS = 50;

const [seconds = 0, ...ports] = process.argv.slice(2).map(Number);

async function open(port: number): Promise<Socket> {
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  await once(socket, "connect");
  return socket;
}

function roundTrip(socket: Socket, message: Buffer): Promise<number> {
  return new Promise((resolve) => {
    let missing = message.length;
    const onData = ({ length }: Buffer): void => {
      missing -= length;
      if (missing > 0) return;
      resolve(performance.now() - startMs);
      socket.off("data", onData);
    };
    socket.on("data", onData);
    const startMs = performance.now();
    socket.write(message);
  });
}

/** Gives each port's round trips, and how many it made in a second. Takes a quarter of the time. */
async function takeTurns(
  message: Buffer,
  { connections = 1, pauseMs = 0 },
): Promise<(Trips & { perSecond: number })[]> {
  const paths = [];
  for (const port of ports) {
    const sockets: Socket[] = [];
    while (sockets.length < connections) sockets.push(await open(port));
    // A proxy's own connection is made only now.
    for (const socket of sockets) await roundTrip(socket, SMALL);
    paths.push({ sockets, tripsMs: [] as number[], spentMs: 0 });
  }
  for (const endMs = performance.now() + 250 * seconds; performance.now() < endMs; ) {
    for (const path of paths) {
      const startMs = performance.now();
      const loop = async (socket: Socket): Promise<void> => {
        do {
          if (pauseMs > 0) await sleep(pauseMs);
          path.tripsMs.push(await roundTrip(socket, message));
        } while (performance.now() < startMs + TURN_MS);
      };
      await Promise.all(path.sockets.map(loop));
      path.spentMs += performance.now() - startMs;
    }
  }
  return paths.map(({ sockets, tripsMs, spentMs }) => {
    for (const socket of sockets) socket.destroy();
    const sorted = Float64Array.from(tripsMs).sort();
    const at = (fraction: number): number =>
      sorted[Math.ceil(fraction * sorted.length) - 1] ?? Number.NaN;
    return { medianMs: at(0.5), p99Ms: at(0.99), perSecond: (1000 * sorted.length) / spentMs };
  });
}

const many = await takeTurns(SMALL, { connections: CONNECTIONS });
const backToBack = await takeTurns(SMALL, {});
const apart = await takeTurns(SMALL, { pauseMs: 1 });
const large = await takeTurns(LARGE, {});
const figures = ports.map((_, index) => ({
  backToBack: backToBack[index],
  apart: apart[index],
  tripsPerSecond: many[index]?.perSecond,
  bytesPerSecond: LARGE.length * (large[index]?.perSecond ?? Number.NaN),
}));
console.log(JSON.stringify(figures));
