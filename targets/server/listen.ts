import { once } from "node:events";
import { type AddressInfo, Server } from "node:net";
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

async function listenOn(
  app: FastifyInstance | Server,
  host: string,
  port: number,
): Promise<string> {
  const address = { host, port, backlog: LISTEN_BACKLOG };
  await (app instanceof Server ? once(app.listen(address), "listening") : app.listen(address));
  const bound = (app instanceof Server ? app : app.server).address() as AddressInfo;
  return `http://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
}

async function create(order: ServerOrder, registry: Registry): Promise<FastifyInstance | Server> {
  const { settings } = order;
  if (order.role === "origin") return createOrigin(settings.origin, registry);
  const originClient = createOriginClient(order.originUrl);
  if (settings.protocol !== "grpc") return createTarget(settings, originClient, registry);
  const { createGrpcTarget } = await import("./grpc-target.js");
  return createGrpcTarget(settings, originClient, registry);
}

export async function listen(order: ServerOrder): Promise<{ url: string; adminUrl: string }> {
  const registry = new Registry();
  measureProcess(registry);
  const url = await listenOn(await create(order, registry), order.host, order.port);
  const adminUrl = await listenOn(createAdminApp(registry), order.host, order.adminPort);
  return { url, adminUrl };
}
