// The labels that users' queries rely on, each as metric{label}.
import { Registry } from "prom-client";
import { ORIGIN_METRICS, PATTERN_METRICS } from "../../collectors/metric-names.js";
import { VariantMetrics } from "../../collectors/prometheus/variant-metrics.js";
import { mergeWireCounts } from "../../results/aggregate/wire.js";
import { measureRequests } from "../../targets/server/metrics/request-metrics.js";
import { filesUnder, textOf } from "./manual/pages.js";
import { countsOf } from "./results.js";

const spelled = (metric, labels) => labels.map((label) => `${metric}{${label}}`);

/** After a second in which everything happened that the runner counts. */
function ofTheRunner() {
  const metrics = new VariantMetrics({ run: "r", scenario: "s", variant: "v" }, undefined);
  const counts = countsOf([
    [200, 1],
    ["timeout", 2],
  ]);
  const namedRequests = [{ name: "login", counts: { ...counts, events: 1 } }];
  const flows = { ok: 1, failed: 1, cutOff: 0, histograms: counts.histograms };
  const trend = { name: "size", kind: "trend", count: 1, sum: 1, histogram: counts.histograms.ok };
  const ofFlows = { flows, logins: flows, metrics: [trend], users: 1 };
  metrics.beginRound(1, 0, [{ kind: "burst", label: "rush", startMs: 500, endMs: 500 }]);
  metrics.addUpdate(
    {
      endMs: 1000,
      streams: [{ name: "users", namedRequests, wire: mergeWireCounts([]), ...ofFlows }],
      slowClients: [{ name: "slow", peakHeld: 1, evicted: 1 }],
      generator: { busyMs: 1, elapsedMs: 1000, histogram: counts.histograms.ok },
      sampled: [],
    },
    new Map([["target", ["bytes", "cores"].map((unit) => ({ unit, value: 1 }))]]),
    new Map([["hang of db", true]]),
  );
  const traffic = { connections: 1, peakOpenConnections: 1, bytesSent: 1, bytesReceived: 1 };
  metrics.addDependency({ dependency: "db", epochMs: 1000, ...traffic });
  return metrics.points.flatMap(({ name, labels }) => spelled(name, Object.keys(labels)));
}

async function ofRequests() {
  const registry = new Registry();
  measureRequests(registry)("GET", "/hello")(500, true);
  return (await registry.getMetricsAsJSON()).flatMap(({ name, values }) =>
    values.flatMap(({ metricName = name, labels }) => spelled(metricName, Object.keys(labels))),
  );
}

/** From the source, since no one target can have every pattern on. */
function ofPatterns() {
  const names = { ...ORIGIN_METRICS, ...PATTERN_METRICS };
  return filesUnder("targets")
    .flatMap((path) => [...textOf(path).matchAll(/\w+_METRICS\.(\w+), \{[^}]*?labels: (.*)/g)])
    .flatMap(([, key, labels]) => spelled(names[key], labels.match(/\w+(?=:)/g)));
}

export const metricLabels = async () => [
  ...ofTheRunner(),
  ...(await ofRequests()),
  ...ofPatterns(),
];
