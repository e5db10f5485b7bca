import { trace } from "@opentelemetry/api";
import Fastify, { type FastifyInstance } from "fastify";
import { Counter, Gauge, Histogram, type Registry } from "prom-client";
import { SERVER_METRICS } from "../../collectors/metric-names.js";

const DURATION_BUCKETS_SECONDS = [
  0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10,
];

function measureConnections({ server }: FastifyInstance, registers: Registry[]): void {
  const open = new Gauge({
    name: SERVER_METRICS.connections,
    help: "Open connections.",
    registers,
  });
  const accepted = new Counter({
    name: SERVER_METRICS.connectionsAccepted,
    help: "Connections accepted.",
    registers,
  });
  server.on("connection", (socket) => {
    accepted.inc();
    open.inc();
    socket.once("close", () => open.dec());
  });
}

function measureRequests(app: FastifyInstance, registers: Registry[]): void {
  const requests = new Counter({
    name: SERVER_METRICS.requests,
    help: 'Requests that ended. The status is "aborted" if the client left first.',
    labelNames: ["method", "route", "status"],
    registers,
  });
  const errors = new Counter({
    name: SERVER_METRICS.errors,
    help: "Requests that ended in a 5xx or were aborted.",
    labelNames: ["method", "route"],
    registers,
  });
  const duration = new Histogram({
    name: SERVER_METRICS.duration,
    help: "Time from a request's headers to its end.",
    labelNames: ["method", "route"],
    buckets: DURATION_BUCKETS_SECONDS,
    registers,
  });
  const inFlight = new Gauge({
    name: SERVER_METRICS.inFlight,
    help: "Requests that have begun and not ended.",
    registers,
  });

  app.addHook("onRequest", ({ method, routeOptions }, { raw: response }, done) => {
    // The template, never the path: clients choose paths, and labels must stay bounded.
    const route = routeOptions.url ?? "unmatched";
    trace.getActiveSpan()?.updateName(`${method} ${route}`).setAttribute("http.route", route);
    const startedMs = performance.now();
    inFlight.inc();
    // Fastify's onResponse hook would miss the requests whose client gave up.
    response.once("close", () => {
      const aborted = !response.writableEnded;
      inFlight.dec();
      requests.inc({ method, route, status: aborted ? "aborted" : response.statusCode });
      if (aborted || response.statusCode >= 500) errors.inc({ method, route });
      duration.observe({ method, route }, (performance.now() - startedMs) / 1000);
    });
    done();
  });
}

/** A Fastify app whose requests and connections are counted in the registry. */
export function createInstrumentedApp(registry: Registry): FastifyInstance {
  const app = Fastify();
  measureConnections(app, [registry]);
  measureRequests(app, [registry]);
  return app;
}
