import { once } from "node:events";
import net from "node:net";
import { onTestFinished, vi } from "vitest";
import { ProxyServer } from "../../runner/faults/proxy/proxy-server.js";
import { releasePort, reserveFreePort } from "../../targets/launchers/ports.js";
import { listen } from "./servers.js";

const SOCKET = { allowHalfOpen: true, noDelay: true };

export const hang = (share = 1) => ({ kind: "hang", share });
export const reset = (share = 1) => ({ kind: "reset", share });
export const refuse = (share = 1) => ({ kind: "refuse", share });
export const bandwidth = (bytesPerSecond, share = 1) => ({
  kind: "bandwidth",
  bytesPerSecond,
  share,
});
export const latency = (latencyMs, jitterMs = 0, share = 1) => ({
  kind: "latency",
  latencyMs,
  jitterMs,
  share,
});

export const until = (isSo) => vi.waitUntil(isSo, { timeout: 30_000, interval: 2 });

/** One end of a connection, with all that it has got. `ending` becomes "end", or an error's code. */
export function endOf(socket: net.Socket) {
  const chunks = [];
  const end = { socket, bytes: 0, ending: undefined, got: () => Buffer.concat(chunks) };
  socket.on("data", (chunk) => {
    chunks.push(chunk);
    end.bytes += chunk.length;
  });
  const finish = (error?) => {
    end.ending ??= error?.code ?? "end";
  };
  socket.on("error", finish);
  // Node takes a reset right behind bytes for an end. The system still has the error for the next write.
  socket.on("end", () => (socket.writable ? socket.write("", finish) : finish()));
  return end;
}

export async function listenAddress(host = "127.0.0.1") {
  const port = await reserveFreePort();
  onTestFinished(() => releasePort(port));
  return { host, port };
}

/** A proxy on this thread, in front of an upstream that is there already. */
export async function proxyTo(upstream, listenHost?) {
  const address = await listenAddress(listenHost);
  const failures = [];
  const proxy = new ProxyServer({ listen: address, upstream }, (code) => failures.push(code));
  await new Promise((resolve) => proxy.listen(resolve));
  const sockets = new Set<net.Socket>();
  onTestFinished(() => {
    proxy.close();
    for (const socket of sockets) socket.destroy();
  });
  const dial = () => {
    const socket = net.connect({ ...address, ...SOCKET });
    sockets.add(socket);
    return socket.on("error", () => undefined).on("close", () => sockets.delete(socket));
  };
  return { proxy, address, failures, dial, connect: () => endOf(dial()) };
}

/** The same, in front of a server that gives each connection to `serve`. */
export async function proxied(serve?, { host = "127.0.0.1", name = host } = {}) {
  const upstream = await listen(net.createServer(SOCKET, serve), host);
  const lab = await proxyTo({ host: name, port: upstream.port }, host);
  /** Both ends of a new connection. */
  const pair = async () => {
    const accepted = once(upstream.server, "connection");
    const [reached, service] = [lab.proxy.counts.reached, lab.connect()];
    const dependency = endOf((await accepted)[0]);
    await until(() => lab.proxy.counts.reached > reached);
    return { service, dependency };
  };
  return { ...lab, upstream, pair };
}

export const echo = (socket) => socket.pipe(socket);
