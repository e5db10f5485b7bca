// A proxy's thread. It keeps the faults' times itself, since the main thread may be busy with a report.
import { performance } from "node:perf_hooks";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { type Cancel, callAt, timeMsAt } from "../../../load/clock.js";
import { seededRandom } from "../../../load/random.js";
import type { FromProxy, ProxyConfig, ProxyReading, TimedFault, ToProxy } from "./messages.js";
import { playFaults } from "./play-faults.js";
import { ProxyServer } from "./proxy-server.js";

const port = parentPort as MessagePort;
const tell = (message: FromProxy): void => port.postMessage(message);
const server = new ProxyServer(workerData as ProxyConfig, (code) => tell({ kind: "failed", code }));

function read(): ProxyReading {
  // Another thread may have used them up.
  server.checkDescriptors();
  return { ...server.counts, busyMs: performance.eventLoopUtilization().active };
}

function play(originMs: number, faults: readonly TimedFault[]): Cancel {
  const endFaults = playFaults(server, originMs, faults);
  let cancelTick: Cancel;
  const tickAt = (elapsedSeconds: number): void => {
    cancelTick = callAt(originMs + 1000 * elapsedSeconds, () => {
      tell({ kind: "tick", elapsedSeconds, reading: read() });
      server.counts.peakOpenConnections = server.counts.openConnections;
      tickAt(elapsedSeconds + 1);
    });
  };
  tickAt(0);
  return () => {
    cancelTick();
    endFaults();
  };
}

let stop: Cancel | undefined;
port.on("message", (message: ToProxy) => {
  if (message.kind === "read") return tell({ kind: "reading", reading: read() });
  stop?.();
  stop = undefined;
  if (message.kind !== "play") return;
  server.random = seededRandom(message.seed, "jitter");
  stop = play(timeMsAt(message.epochMs), message.faults);
});
server.listen(() => tell({ kind: "listening" }));
