import type { AddressInfo } from "node:net";
import type { FastifyInstance } from "fastify";
import { Registry } from "prom-client";
import { createAdminApp } from "./admin.js";
import type { ServerOrder } from "./main.js";
import { createOrigin } from "./origin.js";
import { createOriginClient } from "./origin-client.js";
import { measureProcess } from "./process-metrics.js";
import { createTarget } from "./target.js";

/** A herd connects all at once, and Node's default of 511 would make some of it retry. */
const LISTEN_BACKLOG = 4096;

async function listenOn(app: FastifyInstance, host: string, port: number): Promise<string> {
  await app.listen({ host, port, backlog: LISTEN_BACKLOG });
  const bound = app.server.address() as AddressInfo;
  return `http://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
}

export async function listen(order: ServerOrder): Promise<{ url: string; adminUrl: string }> {
  const registry = new Registry();
  measureProcess(registry);
  const app =
    order.role === "origin"
      ? createOrigin(order.settings.origin, registry)
      : createTarget(order.settings, createOriginClient(order.originUrl), registry);
  const url = await listenOn(app, order.host, order.port);
  const adminUrl = await listenOn(createAdminApp(registry), order.host, order.adminPort);
  return { url, adminUrl };
}
