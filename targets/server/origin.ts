import { setTimeout as sleep } from "node:timers/promises";
import type { FastifyInstance } from "fastify";
import { Counter, Gauge, type Registry } from "prom-client";
import { ORIGIN_METRICS } from "../../collectors/metric-names.js";
import type { OriginSettings } from "../settings.js";
import { createInstrumentedApp } from "./instrumented-app.js";
import { Slots } from "./slots.js";

/** Stands in for a database: finite capacity, and its own count of the calls that reach it. */
export function createOrigin(settings: OriginSettings, registry: Registry): FastifyInstance {
  const app = createInstrumentedApp(registry);
  const slots = new Slots(settings.slots, settings.queue, "wait for a slot");
  const calls = new Counter({
    name: ORIGIN_METRICS.calls,
    help: "Calls that reached the origin.",
    registers: [registry],
  });
  new Gauge({
    name: ORIGIN_METRICS.queueLength,
    help: "Calls waiting for a slot.",
    registers: [registry],
    collect(): void {
      this.set(slots.queueLength);
    },
  });

  app.get<{ Params: { id: string } }>("/items/:id", async ({ params: { id } }, reply) => {
    calls.inc();
    if (slots.isFull) return reply.code(503).send({ error: "The origin's queue is full." });
    await slots.run(() => sleep(settings.serviceMs));
    return { id, name: `Item ${id}` };
  });
  return app;
}
