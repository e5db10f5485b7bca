// A process of the fault proxy's benchmark: `echo PORT`, `forward PORT UPSTREAM` or `hang PORT UPSTREAM`.
import { createServer } from "node:net";
import { built } from "./built.js";

const [part, port, upstreamPort] = process.argv.slice(2);
const local = (text = ""): { host: string; port: number } => ({
  host: "127.0.0.1",
  port: Number(text),
});

if (part === "echo") {
  createServer({ noDelay: true }, (socket) =>
    socket.on("error", () => undefined).pipe(socket),
  ).listen(local(port));
} else {
  const { FaultProxy } = await import(built("runner/faults/proxy/fault-proxy.js"));
  const proxy = new FaultProxy({ listen: local(port), upstream: local(upstreamPort) });
  const hang = { atMs: 0, durationMs: 3_600_000, fault: { kind: "hang", share: 1 } };
  // As in a run, it gives a reading each second.
  proxy.play(Date.now(), part === "hang" ? [hang] : [], 1, () => undefined);
}
