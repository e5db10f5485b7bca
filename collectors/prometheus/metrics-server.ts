import { once } from "node:events";
import { createServer } from "node:http";
import { RUN_METRICS } from "../metric-names.js";
import type { Point } from "./series-writer.js";
import type { VariantMetrics } from "./variant-metrics.js";

const TEXT_TYPE = "text/plain; version=0.0.4; charset=utf-8";
const OPENMETRICS_TYPE = "application/openmetrics-text; version=1.0.0; charset=utf-8";

const HELP: Record<keyof typeof RUN_METRICS, string> = {
  requests: "Requests that ended, by outcome: ok, failed or dropped.",
  duration: "Time from a request's scheduled start to its end, waiting and timeouts included.",
  responses: "Complete responses, by status.",
  errors: "Requests that failed other than by their status, by kind.",
  events: "Events received by subscriptions and streams.",
  flows: "Whole flows that ended, by outcome: ok, failed or cut_off.",
  flowDuration: "Time from a flow's scheduled start to its last response, think times included.",
  logins: "Logins that ended, by outcome: ok, failed or cut_off.",
  loginDuration: "Time from a login's start to its last response.",
  users: "The most virtual users that a stream had in the last second.",
  customSamples: "How often a flow function recorded a custom metric.",
  customValues: "The sum of a custom metric's values. For a rate, how many were true.",
  customQuantile: "The median and the 95th percentile of a custom trend in the last second.",
  connections: "Connections opened.",
  sentBytes: "Bytes sent.",
  receivedBytes: "Bytes received.",
  slowClientsHeld: "The most slow clients that were held in the last second.",
  slowClientsEvicted: "Slow clients that the server closed.",
  generatorBusy: "The fraction of the last second for which the busiest load thread was working.",
  generatorLateness: "The 99th percentile of how late requests were sent in the last second.",
  processCpu: "CPU that a launched process tree used in the last second.",
  processMemory: "Resident memory of a launched process tree.",
  faultActive: "1 if a fault or a timed command was on in the last second, and otherwise 0.",
  dependencyConnections: "Connections that the service opened to a dependency's proxy.",
  dependencyOpenConnections: "Connections that are open to a dependency's proxy.",
  dependencySentBytes: "Bytes that the service sent to a dependency.",
  dependencyReceivedBytes: "Bytes that the service received from a dependency.",
  round: "The round that is running.",
  mark: "When a round, stage, burst, herd or slow stream began or ended.",
};

const quoted = (value: string): string =>
  `"${value.replace(/[\\"]/g, "\\$&").replace(/\n/g, "\\n")}"`;

function lineOf({ name, labels, value, exemplar }: Point, withExemplar: boolean): string {
  const pairs = Object.entries(labels).map(([label, text]) => `${label}=${quoted(text)}`);
  const line = `${name}{${pairs.join(",")}} ${value}`;
  if (!withExemplar || !exemplar) return line;
  return `${line} # {trace_id="${exemplar.traceId}"} ${exemplar.value} ${exemplar.epochMs / 1000}`;
}

/** prom-client would have to be told of each request, and these arrive already counted. */
function expose(points: readonly Point[], isOpenMetrics: boolean): string {
  const lines = Object.entries(RUN_METRICS).flatMap(([key, name]) => {
    const own = points.filter((point) => point.name.replace(/_(bucket|count|sum)$/, "") === name);
    if (own.length === 0) return [];
    const type = name.endsWith("_duration_seconds")
      ? "histogram"
      : name.endsWith("_total")
        ? "counter"
        : "gauge";
    const family = isOpenMetrics ? name.replace(/_total$/, "") : name;
    return [
      `# HELP ${family} ${HELP[key as keyof typeof HELP]}`,
      `# TYPE ${family} ${type}`,
      ...own.map((point) => lineOf(point, isOpenMetrics)),
    ];
  });
  return [...lines, ...(isOpenMetrics ? ["# EOF"] : [])].map((line) => `${line}\n`).join("");
}

/** Serves the runner's own metrics at `/metrics`. Gives what closes it. */
export async function serveMetrics(
  address: { host: string; port: number },
  variants: readonly VariantMetrics[],
): Promise<() => void> {
  const server = createServer((request, response) => {
    if (request.url?.split("?")[0] !== "/metrics") {
      response.writeHead(404).end("Only /metrics is served.\n");
      return;
    }
    const isOpenMetrics = request.headers.accept?.includes("application/openmetrics-text") ?? false;
    const points = variants.flatMap(({ labels, points }) =>
      points.map((point) => ({ ...point, labels: { ...labels, ...point.labels } })),
    );
    response.writeHead(200, { "content-type": isOpenMetrics ? OPENMETRICS_TYPE : TEXT_TYPE });
    response.end(expose(points, isOpenMetrics));
  });
  await once(server.listen(address), "listening");
  return () => server.close().closeAllConnections();
}
