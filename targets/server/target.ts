import type { Server } from "node:net";
import { Readable } from "node:stream";
import type { FastifyInstance } from "fastify";
import type { Registry } from "prom-client";
import { capConnectionsPerAddress } from "../patterns/address-cap.js";
import { withAdmission } from "../patterns/admission.js";
import { withCoalescing } from "../patterns/coalescing.js";
import { limitConnections } from "../patterns/connection-limit.js";
import { applyTimeouts } from "../patterns/timeouts.js";
import type { BuiltinSettings } from "../settings.js";
import { createInstrumentedApp } from "./instrumented-app.js";
import type { CallOrigin } from "./origin-client.js";

const FILLER = Buffer.alloc(64 * 1024, "proofload ");
const BYTES_SCHEMA = {
  params: { type: "object", properties: { count: { type: "integer", minimum: 0, maximum: 1e9 } } },
};

function* filler(totalBytes: number): Generator<Buffer> {
  for (let left = totalBytes; left > 0; left -= FILLER.length) yield FILLER.subarray(0, left);
}

function addRoutes(app: FastifyInstance, callOrigin: CallOrigin): void {
  app.get("/hello", async () => ({ hello: "world" }));
  app.post("/echo", async ({ body }) => ({ received: body }));
  app.get<{ Params: { count: number } }>(
    "/bytes/:count",
    { schema: BYTES_SCHEMA },
    ({ params }, reply) =>
      reply.header("content-length", params.count).send(Readable.from(filler(params.count))),
  );
  app.get<{ Params: { id: string } }>("/items/:id", async ({ params, headers }, reply) => {
    const answer = await callOrigin({
      path: `/items/${encodeURIComponent(params.id)}`,
      credentials: { authorization: headers.authorization, cookie: headers.cookie },
    });
    return reply
      .code(answer.status)
      .headers({ ...answer.headers, "content-type": "application/json" })
      .send(answer.json);
  });
}

// The one place where the patterns are put together, whatever the protocol.

/** What a connection meets, in order. */
export function guardConnections(
  server: Server,
  settings: BuiltinSettings,
  registry: Registry,
): void {
  if (settings.connectionLimit) limitConnections(server, settings.connectionLimit, registry);
  if (settings.addressCap) capConnectionsPerAddress(server, settings.addressCap, registry);
}

/** What an origin call meets, innermost first. Waiters on a shared call take no admission slot. */
export function guardOrigin(
  client: CallOrigin,
  settings: BuiltinSettings,
  registry: Registry,
): CallOrigin {
  let callOrigin = client;
  if (settings.admission) callOrigin = withAdmission(callOrigin, settings.admission, registry);
  if (settings.coalescing) callOrigin = withCoalescing(callOrigin, registry);
  return callOrigin;
}

export function createTarget(
  settings: BuiltinSettings,
  originClient: CallOrigin,
  registry: Registry,
): FastifyInstance {
  const app = createInstrumentedApp(registry, { http2: settings.protocol === "http2" });
  guardConnections(app.server, settings, registry);
  if (settings.timeouts) applyTimeouts(app.server, settings.timeouts, registry);
  else app.server.headersTimeout = 0;
  addRoutes(app, guardOrigin(originClient, settings, registry));
  return app;
}
