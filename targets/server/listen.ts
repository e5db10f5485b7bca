import cluster from "node:cluster";
import { once } from "node:events";
import type { AddressInfo, ListenOptions, Server } from "node:net";
import type { FastifyInstance } from "fastify";
import { Registry } from "prom-client";
import type { Site } from "../patterns/deployment/https-redirect.js";
import { createAdminApp } from "./admin.js";
import type { ServerConfig } from "./launch-config.js";
import { measureProcess } from "./metrics/process-metrics.js";

/** A herd connects all at once, and Node's default of 511 would make some of it retry. */
const LISTEN_BACKLOG = 4096;

type TargetConfig = Extract<ServerConfig, { role: "target" }>;

interface Running {
  port: number;
  metrics: Pick<Registry, "contentType" | "metrics">;
  shutDown(): Promise<void>;
}

async function listenOn(server: Server, address: ListenOptions): Promise<number> {
  await once(server.listen({ ...address, backlog: LISTEN_BACKLOG }), "listening");
  return (server.address() as AddressInfo).port ?? 0;
}

async function listenWith(app: FastifyInstance, host: string, port: number): Promise<number> {
  await app.ready();
  return listenOn(app.server, { host, port });
}

async function runUpstream(
  { role, settings, host, port }: ServerConfig,
  metrics: Registry,
): Promise<Running> {
  const app =
    role === "cache" && settings.cache
      ? (await import("./cache/cache.js")).createCache(settings.cache, metrics)
      : (await import("./origin/origin.js")).createOrigin(settings.origin, metrics);
  return { port: await listenWith(app, host, port), metrics, shutDown: async () => undefined };
}

async function runTarget(
  config: TargetConfig,
  registry: Registry,
  stopping: AbortSignal,
): Promise<Running> {
  const { settings, host, folder, cacheUrl, socketPath: path } = config;
  // Plain HTTP comes first: HTTPS cannot start until an ACME authority has had its answers there.
  const site: Site = { httpsPort: config.port || undefined, challenges: new Map() };
  if (settings.tls?.redirectPort) {
    const { createHttpsRedirect } = await import("../patterns/deployment/https-redirect.js");
    await listenOn(createHttpsRedirect(site), { host, port: settings.tls.redirectPort });
  }
  if (settings.acme) {
    const { keepCertified } = await import("../patterns/deployment/acme/acme.js");
    await keepCertified(settings.acme, site.challenges, { registry, folder, stopping });
  }
  const { createTarget } = await import("./target.js");
  const { createOriginClient } = await import("./origin/origin-client.js");
  const originClient = createOriginClient(config.originUrl, settings);
  const { server, shutDown } = await createTarget(
    { settings, registry, folder, stopping, cacheUrl },
    originClient,
  );
  const port = await listenOn(server, path ? { path } : { host, port: config.port });
  // Only closing removes a socket's file, which would be in the way of the next start.
  if (path && cluster.isPrimary) process.once("exit", () => server.close());
  site.httpsPort = port;
  return { port, metrics: registry, shutDown };
}

async function runReplicas(
  { port }: TargetConfig,
  count: number,
  registry: Registry,
): Promise<Running> {
  const { superviseReplicas } = await import("../patterns/deployment/cluster.js");
  const metrics = (await import("./metrics/replica-metrics.js")).withReplicas(registry);
  return { port, metrics, shutDown: await superviseReplicas(count, registry) };
}

function run(config: ServerConfig, registry: Registry, stopping: AbortSignal): Promise<Running> {
  if (config.role !== "target") return runUpstream(config, registry);
  const { replicas } = config.settings;
  return replicas && cluster.isPrimary
    ? runReplicas(config, replicas, registry)
    : runTarget(config, registry, stopping);
}

/** Starts a server and prints its ports. Returns the function to await, after SIGTERM, before exiting. */
export async function listen(
  config: ServerConfig,
  stopping: AbortSignal,
): Promise<() => Promise<void>> {
  const registry = new Registry();
  measureProcess(registry);
  if (cluster.isWorker) (await import("./metrics/replica-metrics.js")).answerPrimary(registry);
  const { port, metrics, shutDown } = await run(config, registry, stopping);
  if (cluster.isWorker) process.send?.("ready");
  else {
    const admin = createAdminApp(metrics, stopping);
    const adminPort = await listenWith(admin, config.adminHost, config.adminPort);
    console.log(`${config.role} listening on port ${port}, admin on port ${adminPort}`);
  }
  return shutDown;
}
