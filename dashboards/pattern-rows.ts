import type { Dashboard } from "@grafana/grafana-foundation-sdk/dashboard";
import {
  BytesPerSecondSI,
  BytesSI,
  CountsPerSecond,
  PercentUnit,
  RequestsPerSecond,
  Seconds,
  Short,
} from "@grafana/grafana-foundation-sdk/units";
import {
  DASHBOARDS,
  ORIGIN_METRICS as ORIGIN,
  PATTERN_METRICS as PATTERN,
  RUN_METRICS as RUN,
  SERVER_METRICS as SERVER,
} from "../collectors/metric-names.js";
import { framed } from "./frame.js";
import { counterChart, gaugeChart } from "./metric-charts.js";
import type { Panel } from "./panels.js";

const by = (label: string | undefined): string => (label ? `variant, ${label}` : "variant");
const requests = (title: string, metric: string, label?: string): Panel =>
  counterChart(title, RequestsPerSecond, metric, by(label));
const counts = (title: string, metric: string, label?: string): Panel =>
  counterChart(title, CountsPerSecond, metric, by(label));
const level = (title: string, metric: string, label?: string): Panel =>
  gaugeChart(title, Short, metric, by(label));
/** Seconds spent in each second: how many are at it on average. */
const occupancy = (title: string, metric: string, label?: string): Panel =>
  counterChart(title, Short, metric, by(label));
const memory = (): Panel => gaugeChart("Memory", BytesSI, RUN.processMemory, by("source"));
const received = (): Panel =>
  counterChart("Bytes that clients received", BytesPerSecondSI, RUN.receivedBytes);

/** A row stays empty unless the run has its pattern on. */
export function patterns(): Dashboard {
  const rows: Record<string, Panel[]> = {
    Coalescing: [
      requests("Calls that reached the origin", ORIGIN.calls),
      requests("Leaders and waiters", PATTERN.coalescingCalls, "role"),
    ],
    "Admission control": [
      requests("Refused with 503", PATTERN.admissionRefused),
      level("Waiting for admission", PATTERN.admissionQueueLength),
      level("Waiting at the origin", ORIGIN.queueLength),
    ],
    Timeouts: [
      counts("Connections timed out", PATTERN.timeoutEvictions),
      level("Slow clients held", RUN.slowClientsHeld),
    ],
    "Connection limit": [
      counts("Refused because the server was full", PATTERN.connectionLimitRefused),
    ],
    "Cap for each address": [
      counts("Refused because the address was at its cap", PATTERN.addressCapRefused),
    ],
    "Graceful shutdown": [
      level("Draining", PATTERN.draining),
      requests("Requests without an answer", RUN.errors, "kind"),
    ],
    "Size limits": [requests("Refused as too large", PATTERN.oversized, "part")],
    "Write timeout and back-pressure": [
      counts("Slow readers cut off", PATTERN.writeTimeouts),
      memory(),
    ],
    "Rate limit": [requests("Admitted and refused", PATTERN.rateLimitDecisions, "decision")],
    "Idempotency keys": [
      requests("First calls and replays", PATTERN.idempotentCalls, "role"),
      level("Duplicate orders in the database", PATTERN.duplicateOrders),
    ],
    Cancellation: [
      requests("Calls given up", PATTERN.cancellations, "cause"),
      occupancy("The origin's busy slots", ORIGIN.busySeconds, "work"),
    ],
    "Upstream timeouts": [
      requests("Origin calls timed out", PATTERN.upstreamTimeouts, "phase"),
      level("Requests in flight", SERVER.inFlight, "source"),
    ],
    "Retries and their budget": [
      requests("Retries sent and refused", PATTERN.upstreamRetries, "decision"),
    ],
    "Circuit breaker": [
      level("Breaker open", PATTERN.breakerOpen),
      requests("Refused by the breaker", PATTERN.breakerRefused),
    ],
    "Cache before the origin": [requests("Lookups", PATTERN.cacheLookups, "result")],
    "Connection reuse, and a proxy in front": [
      counts("Connections accepted", SERVER.connectionsAccepted, "source"),
      level("Connections open", SERVER.connections, "source"),
    ],
    Recovery: [
      counts("Errors recovered from", PATTERN.recoveredErrors, "kind"),
      counts("Replicas replaced", PATTERN.replicaRestarts),
    ],
    Compression: [
      requests("Responses by coding", PATTERN.encodedResponses, "encoding"),
      received(),
    ],
    "HTTP caching": [
      requests("Sent whole, or as 304", PATTERN.cacheValidations, "sent"),
      requests("What clients got", RUN.responses, "status"),
    ],
    Push: [
      level("Subscribers waiting", PATTERN.pushSubscribers),
      counts("Events that clients received", RUN.events),
    ],
    "HTTP/2": [level("Open streams", PATTERN.http2Streams)],
    TLS: [
      counts("Handshakes", PATTERN.tlsHandshakes, "kind"),
      counts("Certificates ordered", PATTERN.acmeOrders, "outcome"),
    ],
    gRPC: [counts("Messages", PATTERN.grpcMessages, "direction")],
    "Database pool": [
      occupancy("Requests waiting for a connection", PATTERN.poolWaitSeconds),
      counts("Connections made", PATTERN.poolOpened),
    ],
    "Login limit": [requests("Logins refused", PATTERN.loginsRefused), memory()],
    "Worker threads": [
      level("Waiting for a thread", PATTERN.workerQueueLength),
      gaugeChart("Event-loop delay", Seconds, SERVER.eventLoopDelay, by("source")),
    ],
    Uploads: [counterChart("Bytes taken", BytesPerSecondSI, PATTERN.uploadedBytes), memory()],
    "Middleware and tracing": [
      gaugeChart("CPU, of one core", PercentUnit, RUN.processCpu, by("source")),
      requests("Turned away by an interceptor", PATTERN.intercepted, "interceptor"),
    ],
  };
  const lines = Object.entries(rows).map(([title, panels]) => [title, [panels]]);
  return framed(DASHBOARDS.patterns, "patterns", Object.fromEntries(lines));
}
