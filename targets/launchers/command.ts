import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { KeptProcess } from "./kept-process.js";
import type { Launched } from "./launched.js";

export interface CommandLaunch {
  command: string;
  cwd: string;
  env: NodeJS.ProcessEnv;
  readyTimeoutMs: number;
  signal: AbortSignal;
}

/** A port is free again until its command listens, and must not go to a second one meanwhile. */
const promisedPorts = new Set<number>();

async function promiseFreePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  const isTaken = promisedPorts.has(port);
  promisedPorts.add(port);
  await once(server.close(), "close");
  return isTaken ? promiseFreePort() : port;
}

async function accepts(host: string, port: number): Promise<boolean> {
  const socket = connect({ host, port });
  const connected = await once(socket, "connect", { signal: AbortSignal.timeout(1000) }).then(
    // With nothing listening, TCP can connect a loopback socket to itself.
    () => socket.localPort !== port,
    () => false,
  );
  socket.destroy();
  return connected;
}

/** Runs a shell command with a free port in `PORT`, and waits until it listens there. */
export async function launchCommand(launch: CommandLaunch): Promise<Launched> {
  const { command, cwd, env, readyTimeoutMs, signal } = launch;
  const port = await promiseFreePort();
  const kept = new KeptProcess("The command", {
    command,
    cwd,
    env: { ...env, PORT: String(port) },
  });
  const findUrl = async (): Promise<string | undefined> => {
    if (await accepts("127.0.0.1", port)) return `http://127.0.0.1:${port}`;
    return (await accepts("::1", port)) ? `http://[::1]:${port}` : undefined;
  };
  const url = await kept
    .waitUntil(findUrl, {
      timeoutMs: readyTimeoutMs,
      unmet: `nothing listens on port ${port}. Make it listen on the port in $PORT, or raise readyTimeout`,
      signal,
    })
    .finally(() => promisedPorts.delete(port));
  return {
    url,
    metricsUrls: {},
    processes: [{ name: "target", pid: kept.pid }],
    crashed: kept.crashed,
    stop: () => kept.stop(),
  };
}
