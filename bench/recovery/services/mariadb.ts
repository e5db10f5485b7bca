// Shops that keep their orders in MariaDB, through mysql2.
import { setTimeout as sleep } from "node:timers/promises";
import { createConnection as createCallbackConnection } from "mysql2";
import { createConnection, createPool, type QueryOptions } from "mysql2/promise";
import { type Order, serve, TIMEOUT_MS, WORK_SECONDS, withRetries } from "./serve.js";

const { DB_HOST: host, DB_PORT: port, DB_NAME: database } = process.env;
const ADDRESS = { host, port: Number(port), database, user: "root" };
const SMALL_POOL = { ...ADDRESS, connectionLimit: 4 };

const insert = ({ placedMs, details }: Order): QueryOptions => ({
  sql: "INSERT INTO orders VALUES (?, ?, SLEEP(?), 1000 * UNIX_TIMESTAMP(SYSDATE(3)))",
  values: [placedMs, details, WORK_SECONDS],
});

/** It stops the waiting, and not the work. */
const withTimeout = (work: Promise<unknown>): Promise<unknown> =>
  Promise.race([work, sleep(TIMEOUT_MS).then(() => Promise.reject(new Error("Timed out.")))]);

await serve({
  sound: async () => {
    const pool = createPool({ ...SMALL_POOL, queueLimit: 8, connectTimeout: TIMEOUT_MS });
    return {
      async store(order) {
        const connection = await pool.getConnection();
        try {
          await connection.query({ ...insert(order), timeout: TIMEOUT_MS });
          connection.release();
        } catch (error) {
          // After a timeout it still waits for its answer, so it cannot be used again.
          connection.destroy();
          throw error;
        }
      },
    };
  },

  // A query that times out skips the release.
  "leaked-connections": async () => {
    const pool = createPool(SMALL_POOL);
    return {
      async store(order) {
        const connection = await pool.getConnection();
        await connection.query({ ...insert(order), timeout: TIMEOUT_MS });
        connection.release();
      },
    };
  },

  // By default a pool's queue has no bound, and keeps the queries of clients that have left.
  "unbounded-queue": async () => {
    const pool = createPool(SMALL_POOL);
    return { store: (order) => pool.query(insert(order)) };
  },

  "timeout-without-cancel": async () => {
    const pool = createPool(SMALL_POOL);
    return { store: (order) => withTimeout(pool.query(insert(order))) };
  },

  "retry-storm": async () => {
    const pool = createPool(SMALL_POOL);
    return { store: (order) => withRetries(1, () => withTimeout(pool.query(insert(order)))) };
  },

  "deep-retry-storm": async () => {
    const pool = createPool(SMALL_POOL);
    return { store: (order) => withRetries(3, () => withTimeout(pool.query(insert(order)))) };
  },

  // With connections to spare, the retries do no lasting harm.
  "retries-with-room": async () => {
    const pool = createPool({ ...ADDRESS, connectionLimit: 50 });
    return { store: (order) => withRetries(2, () => withTimeout(pool.query(insert(order)))) };
  },

  // A throw in a callback reaches no handler.
  "unhandled-error": async () => {
    const connection = createCallbackConnection(ADDRESS);
    return {
      store: (order) =>
        new Promise((resolve) => {
          connection.query(insert(order), (error, result) => {
            if (error) throw error;
            resolve(result);
          });
        }),
    };
  },

  // Unlike a pool, a single connection is never opened again.
  "no-reconnect": async () => {
    const connection = await createConnection(ADDRESS);
    connection.on("error", ({ message }) => console.error(message));
    return { store: (order) => connection.query(insert(order)) };
  },
});
