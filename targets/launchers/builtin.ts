import { fileURLToPath } from "node:url";
import type { ServerOrder } from "../server/main.js";
import type { BuiltinSettings } from "../settings.js";
import { KeptProcess } from "./kept-process.js";
import type { Launched } from "./launched.js";

const SERVER_MAIN = fileURLToPath(new URL("../server/main.js", import.meta.url));
const ANNOUNCEMENT = /listening on (\S+), admin on (\S+)\n/;
const START_TIMEOUT_MS = 30_000;

export interface BuiltinLaunch {
  settings: BuiltinSettings;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  /** Where the target listens. By default, free loopback ports. */
  address?: { host: string; port: number; adminPort: number; originAdminPort: number };
}

interface Server {
  kept: KeptProcess;
  url: string;
  metricsUrl: string;
}

async function startServer(order: ServerOrder, { env, signal }: BuiltinLaunch): Promise<Server> {
  const args = [SERVER_MAIN, JSON.stringify(order)];
  const kept = new KeptProcess(`The built-in ${order.role}`, {
    command: process.execPath,
    args,
    env,
  });
  const [, url = "", adminUrl] = await kept.waitUntil(
    () => ANNOUNCEMENT.exec(kept.output) ?? undefined,
    {
      timeoutMs: START_TIMEOUT_MS,
      unmet: "it did not listen",
      signal,
    },
  );
  return { kept, url, metricsUrl: `${adminUrl}/metrics` };
}

/** Starts the origin and then the target, each in a process of its own. */
export async function launchBuiltin(launch: BuiltinLaunch): Promise<Launched> {
  const { settings } = launch;
  const { host, port, adminPort, originAdminPort } = launch.address ?? {
    host: "127.0.0.1",
    port: 0,
    adminPort: 0,
    originAdminPort: 0,
  };
  const origin = await startServer(
    { role: "origin", settings, host, port: 0, adminPort: originAdminPort },
    launch,
  );
  const target = await startServer(
    { role: "target", settings, host, port, adminPort, originUrl: origin.url },
    launch,
  ).catch(async (error: unknown) => {
    await origin.kept.stop();
    throw error;
  });
  return {
    url: target.url,
    metricsUrls: { target: target.metricsUrl, origin: origin.metricsUrl },
    processes: [
      { name: "target", pid: target.kept.pid },
      { name: "origin", pid: origin.kept.pid },
    ],
    crashed: Promise.race([target.kept.crashed, origin.kept.crashed]),
    stop: async () => {
      await Promise.all([target.kept.stop(), origin.kept.stop()]);
    },
  };
}
