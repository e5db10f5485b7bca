import type { FastifyInstance } from "fastify";
import { LRUCache } from "lru-cache";
import type { Registry } from "prom-client";
import { createInstrumentedApp } from "../http/instrumented-app.js";

const MOST_ENTRIES = 10_000;

type Entry = { Params: { key: string }; Body: string };

/**
 * Stands in for Memcached or Redis. An entry expires once it has gone unread for `idleMs`. So a hot
 * one stays, and after a longer outage the cache is as empty as after a restart.
 */
export function createCache({ idleMs }: { idleMs: number }, registry: Registry): FastifyInstance {
  const app = createInstrumentedApp(registry);
  const entries = new LRUCache<string, string>({
    max: MOST_ENTRIES,
    ttl: idleMs,
    updateAgeOnGet: true,
  });
  app.get<Entry>(
    "/entries/:key",
    async ({ params }, reply) => entries.get(params.key) ?? reply.code(404).send(),
  );
  app.put<Entry>("/entries/:key", async ({ params, body }, reply) => {
    entries.set(params.key, body);
    return reply.code(204).send();
  });
  return app;
}
