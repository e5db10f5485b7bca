import type { Server } from "node:http";
import { Counter, type Registry } from "prom-client";
import { PATTERN_METRICS } from "../../collectors/metric-names.js";
import type { TimeoutSettings } from "../settings.js";

/** Answers 408 to a client that is too slow in asking, and closes idle connections. Call before `listen`. */
export function applyTimeouts(
  server: Server,
  { headersMs, requestMs, idleMs }: TimeoutSettings,
  registry: Registry,
): void {
  // Node swaps the two when the header timeout is the longer.
  server.headersTimeout = Math.min(headersMs, requestMs);
  server.requestTimeout = requestMs;
  server.keepAliveTimeout = idleMs;
  // Node looks for overdue requests only this often: every 30 s unless told otherwise.
  const connectionsCheckingInterval = Math.ceil(Math.min(1000, server.headersTimeout / 10));
  Object.assign(server, { connectionsCheckingInterval });

  const evictions = new Counter({
    name: PATTERN_METRICS.timeoutEvictions,
    help: "Connections closed because a request took too long to arrive.",
    registers: [registry],
  });
  server.on("clientError", (error: NodeJS.ErrnoException) => {
    if (error.code === "ERR_HTTP_REQUEST_TIMEOUT") evictions.inc();
  });
}
