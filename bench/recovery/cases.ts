// Each true outcome follows from the shop's code and the arithmetic beside it. witness.ts confirms it in every trial.
export type Outcome = "recovered" | "draining" | "stuck" | "metastable" | "crashed";

const FAULTS = {
  latency: { fault: "latency", latency: "700ms", jitter: "50ms" },
  bandwidth: { fault: "bandwidth", bandwidth: "1kB/s" },
  hang: { fault: "hang" },
  reset: { fault: "reset" },
  refuse: { fault: "refuse" },
};

export interface Case {
  name: string;
  database: "redis" | "mariadb";
  /** A restart is a timed command, and the others are the proxy's. */
  fault: keyof typeof FAULTS | "restart";
  /** Its name in `services/`. */
  shop: string;
  truth: Outcome;
  ordersPerSecond: number;
  /** The database's time for each order. */
  workMs: number;
  faultMs: number;
  trafficMs: number;
  clientTimeoutMs: number;
  /** With it, a route that does not need the database gets requests too. */
  bystander?: "suffers" | "is spared";
  /** The amplification must match the database's own count. */
  countsCalls?: boolean;
}

export const FAULT_AT_MS = 3000;

export const proxyFaultOf = ({ fault }: Case): object | undefined =>
  fault === "restart" ? undefined : FAULTS[fault];

const USUAL = {
  ordersPerSecond: 12,
  workMs: 40,
  faultMs: 2000,
  trafficMs: 10_000,
  clientTimeoutMs: 1000,
};

function define(
  database: Case["database"],
  fault: Case["fault"],
  shop: string,
  truth: Outcome,
  more: Partial<Case> = {},
): Case {
  return { name: `${database}-${fault}-${shop}`, database, fault, shop, truth, ...USUAL, ...more };
}

// Redis can do 62 orders a second. It gets 30, or 90 when each is tried three times.
// After a fault of 2 s its queue would be about as long as the timeout, and it could go either way.
const REDIS_STORM = {
  ordersPerSecond: 30,
  workMs: 16,
  faultMs: 3000,
  trafficMs: 11_000,
  clientTimeoutMs: 2000,
};
// Four connections can do 61 a second. They get 40, or 80 when each is tried twice.
const MARIADB_STORM = { ordersPerSecond: 40, workMs: 65, faultMs: 1000, clientTimeoutMs: 2000 };
// At 75% of its capacity, a database needs 9 s to catch up on 3 s. The traffic ends after 5 s.
const BACKLOG = { faultMs: 3000, trafficMs: 11_000 };
const VISIBLE_BACKLOG = { ...BACKLOG, ordersPerSecond: 10, workMs: 75, clientTimeoutMs: 10_000 };
// Every client gives up before its turn comes, so from outside nothing improves.
const HIDDEN_BACKLOG = { ...BACKLOG, ordersPerSecond: 15, workMs: 200, clientTimeoutMs: 700 };
const HIDDEN_REDIS_BACKLOG = { ...VISIBLE_BACKLOG, clientTimeoutMs: 700 };

/** The longest first. A sound shop gets the same load and fault as the flawed one. */
export const CASES: Case[] = [
  define("redis", "latency", "retry-storm", "metastable", REDIS_STORM),
  define("mariadb", "hang", "retry-storm", "metastable", MARIADB_STORM),
  // Four connections can do 20 a second. They get 15, or 60 when each is tried four times.
  define("mariadb", "hang", "deep-retry-storm", "metastable", {
    ...HIDDEN_BACKLOG,
    clientTimeoutMs: 3000,
  }),
  // A timer mends these four at about second 13, under the lower load, which has no part in that.
  define("redis", "restart", "script-loaded-by-timer", "stuck"),
  define("redis", "refuse", "long-backoff", "stuck"),
  define("redis", "refuse", "long-backoff-with-queue", "stuck"),
  define("redis", "refuse", "long-backoff-of-one-client", "stuck"),
  // The fault is long enough for each of the four connections to be opened, and then lost.
  define("mariadb", "latency", "leaked-connections", "stuck", { faultMs: 3000 }),
  define("mariadb", "refuse", "no-reconnect", "stuck"),
  define("redis", "hang", "leaked-slots", "stuck", { bystander: "suffers" }),
  define("redis", "reset", "no-reconnect", "stuck"),
  define("redis", "restart", "script-loaded-once", "stuck"),
  // The offline queue of ioredis holds the backlog, and the reconnect adds traffic of its own.
  define("redis", "refuse", "unbounded-queue", "draining", HIDDEN_REDIS_BACKLOG),
  // The answers grow by a byte at the hundredth order.
  define("redis", "hang", "unbounded-queue", "draining", {
    ...HIDDEN_REDIS_BACKLOG,
    ordersPerSecond: 30,
    workMs: 25,
  }),
  // The shop's own timeout hides the backlog, and is little more than twice the usual latency.
  define("mariadb", "hang", "timeout-without-cancel", "draining", HIDDEN_BACKLOG),
  define("mariadb", "bandwidth", "unbounded-queue", "draining", HIDDEN_BACKLOG),
  define("redis", "bandwidth", "unbounded-queue", "draining", VISIBLE_BACKLOG),
  define("redis", "bandwidth", "sound", "recovered", VISIBLE_BACKLOG),
  define("mariadb", "bandwidth", "sound", "recovered", HIDDEN_BACKLOG),
  define("redis", "latency", "sound", "recovered", REDIS_STORM),
  define("mariadb", "hang", "sound", "recovered", MARIADB_STORM),
  define("redis", "hang", "sound", "recovered", { bystander: "is spared" }),
  define("redis", "reset", "sound", "recovered"),
  define("redis", "refuse", "sound", "recovered"),
  define("redis", "restart", "sound", "recovered"),
  define("mariadb", "latency", "sound", "recovered", { faultMs: 3000, trafficMs: 11_000 }),
  define("mariadb", "reset", "sound", "recovered"),
  define("mariadb", "refuse", "sound", "recovered"),
  define("mariadb", "latency", "retries-with-room", "recovered", { countsCalls: true }),
  define("mariadb", "reset", "unhandled-error", "crashed"),
];
