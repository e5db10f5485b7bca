// Shops that keep their orders in Redis, through ioredis.
import { Redis, type RedisOptions } from "ioredis";
import { type Order, type Shop, serve, TIMEOUT_MS, WORK_SECONDS, withRetries } from "./serve.js";

const SCRIPT = `
  local now = redis.call("TIME")
  redis.call("SET", "latest", ARGV[2])
  return redis.call("RPUSH", "orders", ARGV[1] .. " " .. (now[1] * 1000 + now[2] / 1000))`;
const MOST_PENDING_COMMANDS = 16;
const MOST_ACTIVE_REQUESTS = 10;

const FAIL_FAST: RedisOptions = {
  commandTimeout: TIMEOUT_MS,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  retryStrategy: () => 200,
};
const LONG_BACKOFF: RedisOptions = { ...FAIL_FAST, retryStrategy: () => 10_000 };

async function connect(options: RedisOptions): Promise<Redis> {
  const { DB_HOST: host, DB_PORT: port } = process.env;
  const redis = new Redis({ host, port: Number(port), lazyConnect: true, ...options });
  redis.on("error", ({ message }) => console.error(message));
  await redis.connect();
  return redis;
}

/** DEBUG SLEEP stands for a slow command: Redis does nothing else meanwhile. */
const work = (redis: Redis): Promise<unknown> => redis.call("DEBUG", "SLEEP", WORK_SECONDS);

const save = (redis: Redis, { placedMs, details }: Order): Promise<unknown> =>
  Promise.all([work(redis), redis.eval(SCRIPT, 0, placedMs, details)]);

/** A command that timed out is still queued, so the queue needs a bound of its own. */
async function boundedShop(options: RedisOptions): Promise<Shop> {
  const redis = await connect(options);
  return {
    async store(order) {
      if (redis.commandQueue.length >= MOST_PENDING_COMMANDS) throw new Error("Redis is behind.");
      return save(redis, order);
    },
  };
}

/** Redis forgets its scripts when it restarts, and nothing here handles NOSCRIPT. */
async function scriptShop(reloadEveryMs?: number): Promise<Shop> {
  const redis = await connect(FAIL_FAST);
  const load = (): Promise<unknown> => redis.script("LOAD", SCRIPT);
  const hash = String(await load());
  if (reloadEveryMs) setInterval(() => load().catch(console.error), reloadEveryMs);
  return {
    store: ({ placedMs, details }) =>
      Promise.all([work(redis), redis.evalsha(hash, 0, placedMs, details)]),
  };
}

await serve({
  sound: () => boundedShop(FAIL_FAST),

  "no-reconnect": () => boundedShop({ ...FAIL_FAST, retryStrategy: () => null }),

  "long-backoff": () => boundedShop(LONG_BACKOFF),

  // The client for sessions is back at once, and keeps Redis in use while the other one waits.
  "long-backoff-of-one-client": async () => {
    const sessions = await connect(FAIL_FAST);
    const orders = await boundedShop(LONG_BACKOFF);
    return {
      async store(order) {
        await sessions.set("session", order.details.repeat(2));
        return orders.store(order);
      },
    };
  },

  // Orders wait in the offline queue, and are a backlog when it reconnects.
  "long-backoff-with-queue": async () => {
    const redis = await connect({ retryStrategy: LONG_BACKOFF.retryStrategy });
    return { store: (order) => save(redis, order) };
  },

  // These are the defaults of ioredis: no timeout, and no bound.
  "unbounded-queue": async () => {
    const redis = await connect({});
    return { store: (order) => save(redis, order) };
  },

  "retry-storm": async () => {
    const redis = await connect(FAIL_FAST);
    return { store: (order) => withRetries(2, () => save(redis, order)) };
  },

  // The limit on active requests lacks a `finally`, so each error costs a slot for good.
  "leaked-slots": async () => {
    let active = 0;
    const redis = await connect(FAIL_FAST);
    return {
      store: (order) => save(redis, order),
      async middleware(handle) {
        if (active >= MOST_ACTIVE_REQUESTS) throw new Error("Too many requests.");
        active++;
        await handle();
        active--;
      },
    };
  },

  "script-loaded-once": () => scriptShop(),

  "script-loaded-by-timer": () => scriptShop(14_000),
});
