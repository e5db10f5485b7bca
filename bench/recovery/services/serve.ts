// The HTTP side of a shop, with a log of what became of each order.
import { openSync, writeSync } from "node:fs";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

export interface Order {
  /** Since the epoch. The database keeps it, beside its own time of storing the order. */
  placedMs: number;
  details: string;
}

export interface Shop {
  store(order: Order): Promise<unknown>;
  /** Wraps every route. */
  middleware?(handle: () => Promise<unknown>): Promise<unknown>;
}

export type LogLine =
  { event: "placed" | "served" | "failed"; placedMs: number } | { event: "crashed"; error: string };

/** How long the database works on an order. It sleeps, so that many trials fit on one machine. */
export const WORK_SECONDS = Number(process.env.WORK_MS) / 1000;
export const TIMEOUT_MS = 500;
const DETAILS = "x".repeat(2000);
const ABOUT_MS = 50;

/** A common mistake: each request retries, however many others are doing so. */
export async function withRetries(retries: number, call: () => Promise<unknown>): Promise<unknown> {
  return call().catch((error) =>
    retries > 0 ? withRetries(retries - 1, call) : Promise.reject(error),
  );
}

/** Serves the shop that the first argument names. `/order` needs the database, and `/about` does not. */
export async function serve(shops: Record<string, () => Promise<Shop>>): Promise<void> {
  const file = openSync(process.env.LOG_FILE as string, "w");
  const log = (line: LogLine): void => void writeSync(file, `${JSON.stringify(line)}\n`);
  process.on("uncaughtExceptionMonitor", ({ message }) =>
    log({ event: "crashed", error: message }),
  );

  const open = shops[process.argv[2] ?? ""];
  if (!open) throw new Error(`Name one of these shops: ${Object.keys(shops).join(", ")}.`);
  const { store, middleware = (handle) => handle() } = await open();

  async function takeOrder(): Promise<void> {
    const placedMs = performance.timeOrigin + performance.now();
    log({ event: "placed", placedMs });
    try {
      await middleware(() => store({ placedMs, details: DETAILS }));
      log({ event: "served", placedMs });
    } catch (error) {
      log({ event: "failed", placedMs });
      throw error;
    }
  }

  createServer((request, response) => {
    (request.url === "/order" ? takeOrder() : middleware(() => sleep(ABOUT_MS))).then(
      () => response.end("ok"),
      (error) => response.writeHead(503).end(String(error)),
    );
  }).listen(Number(process.env.PORT), "127.0.0.1");
}
