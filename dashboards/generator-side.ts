import type { Dashboard } from "@grafana/grafana-foundation-sdk/dashboard";
import * as units from "@grafana/grafana-foundation-sdk/units";
import { DASHBOARDS, RUN_METRICS } from "../collectors/metric-names.js";
import { framed } from "./frame.js";
import { chart, figure, latencyHeatmap, type Panel } from "./panels.js";
import {
  chosen,
  errorRate,
  latencyBuckets,
  peak,
  quantile,
  rate,
  sumBy,
  total,
} from "./queries.js";

const ESTIMATED = "Estimated within a bucket. The result has the exact figure.";

const rateBy = (labels: string, metric: string, ...matchers: string[]): string =>
  sumBy(labels, rate(chosen(metric, ...matchers)));

const latency = (fraction: number, labels: string, ...matchers: string[]): string =>
  quantile(fraction, labels, rate(latencyBuckets(...matchers)));

function totals(): Panel[] {
  const percentile = (title: string, fraction: number): Panel =>
    figure(
      { title, description: ESTIMATED, unit: units.Seconds },
      quantile(fraction, "variant", total(latencyBuckets())),
    );
  return [
    figure(
      { title: "Requests", unit: "locale" },
      sumBy("variant", total(chosen(RUN_METRICS.requests))),
    ),
    figure({ title: "Error rate", unit: units.PercentUnit }, errorRate(total)),
    percentile("p50", 0.5),
    percentile("p99", 0.99),
  ];
}

function dependencies(): Panel[] {
  const each = "variant, dependency";
  const description =
    "As the dependency's proxy counted them. Empty if the scenario names no dependencies.";
  return [
    chart(
      { title: "Connections to dependencies", description, unit: units.Short },
      {
        "{{variant}} {{dependency}} open": peak(chosen(RUN_METRICS.dependencyOpenConnections)),
        "{{variant}} {{dependency}} new per second": rateBy(
          each,
          RUN_METRICS.dependencyConnections,
        ),
      },
    ),
    chart(
      { title: "Bytes to and from dependencies", description, unit: units.BytesPerSecondSI },
      {
        "{{variant}} to {{dependency}}": rateBy(each, RUN_METRICS.dependencySentBytes),
        "{{variant}} from {{dependency}}": rateBy(each, RUN_METRICS.dependencyReceivedBytes),
      },
    ),
  ];
}

export function liveRun(): Dashboard {
  return framed(DASHBOARDS.run, "live run", {
    "The run so far": [totals()],
    Requests: [
      [
        chart(
          { title: "Requests by outcome", unit: units.RequestsPerSecond },
          { "{{outcome}}": rateBy("outcome", RUN_METRICS.requests) },
        ),
        chart(
          {
            title: "Latency",
            description: `Of all requests, timeouts included. ${ESTIMATED}`,
            unit: units.Seconds,
          },
          {
            "{{variant}} p99": latency(0.99, "variant"),
            "{{variant}} p90": latency(0.9, "variant"),
            "{{variant}} p50": latency(0.5, "variant"),
          },
        ),
      ],
      [latencyHeatmap("Latency over time")],
      [
        chart(
          { title: "Statuses and errors", unit: units.RequestsPerSecond },
          {
            "{{status}}": rateBy("status", RUN_METRICS.responses),
            "{{kind}}": rateBy("kind", RUN_METRICS.errors),
          },
        ),
        chart(
          { title: "p99 by request", unit: units.Seconds },
          { "{{stream}}: {{request}}": latency(0.99, "stream, request") },
        ),
      ],
      [
        chart(
          { title: "Bytes", unit: units.BytesPerSecondSI },
          {
            received: rateBy("run", RUN_METRICS.receivedBytes),
            sent: rateBy("run", RUN_METRICS.sentBytes),
          },
        ),
        chart(
          { title: "New connections", unit: units.CountsPerSecond },
          { "{{stream}}": rateBy("stream", RUN_METRICS.connections) },
        ),
      ],
    ],
    Dependencies: [dependencies()],
    "The generator": [
      [
        chart(
          {
            title: "Busy",
            description: "Near 100%, the generator is the limit and not the server.",
            unit: units.PercentUnit,
          },
          { "{{variant}}": peak(chosen(RUN_METRICS.generatorBusy)) },
        ),
        chart(
          {
            title: "Lateness, p99",
            description:
              "How long after their scheduled time requests were sent. A closed loop has none.",
            unit: units.Seconds,
          },
          { "{{variant}}": peak(chosen(RUN_METRICS.generatorLateness)) },
        ),
      ],
    ],
  });
}

export function variantsSideBySide(): Dashboard {
  const byVariant = (title: string, unit: string, expression: string): Panel =>
    chart({ title, unit }, { "{{variant}}": expression });
  const ofTarget = (metric: string): string => peak(chosen(metric, 'source="target"'));
  return framed(DASHBOARDS.variants, "variants side by side", {
    "The run so far": [totals()],
    "Over time": [
      [
        byVariant("p50", units.Seconds, latency(0.5, "variant")),
        byVariant("p99", units.Seconds, latency(0.99, "variant")),
        byVariant("p99 of successes", units.Seconds, latency(0.99, "variant", 'outcome="ok"')),
      ],
      [
        byVariant(
          "Goodput",
          units.RequestsPerSecond,
          rateBy("variant", RUN_METRICS.requests, 'outcome="ok"'),
        ),
        byVariant("Error rate", units.PercentUnit, errorRate(rate)),
      ],
      [latencyHeatmap("Latency of $variant").repeat("variant").repeatDirection("h").maxPerRow(3)],
    ],
    Dependencies: [dependencies()],
    "Launched servers": [
      [
        byVariant("CPU, of one core", units.PercentUnit, ofTarget(RUN_METRICS.processCpu)),
        byVariant("Memory", units.BytesSI, ofTarget(RUN_METRICS.processMemory)),
      ],
    ],
  });
}

export function usersAndFlows(): Dashboard {
  const failing = (title: string, metric: string): Panel =>
    figure({ title, unit: units.PercentUnit }, errorRate(total, metric));
  const ofKind = (kind: string, metric: string): string =>
    rateBy("variant, metric", metric, `kind="${kind}"`);
  const meanOf = (kind: string): string =>
    `${ofKind(kind, RUN_METRICS.customValues)} / ${ofKind(kind, RUN_METRICS.customSamples)}`;
  const wholeCharts = (noun: string, counter: string, duration: string): Panel[] => {
    const percentile = (fraction: number): string =>
      quantile(fraction, "variant", rate(chosen(`${duration}_bucket`)));
    return [
      chart(
        { title: `${noun}s by outcome`, unit: units.CountsPerSecond },
        { "{{variant}} {{outcome}}": rateBy("variant, outcome", counter) },
      ),
      chart(
        { title: `${noun} duration`, description: ESTIMATED, unit: units.Seconds },
        { "{{variant}} p95": percentile(0.95), "{{variant}} p50": percentile(0.5) },
      ),
    ];
  };
  return framed(DASHBOARDS.flows, "users and flows", {
    "The run so far": [
      [
        figure(
          { title: "Flows", unit: "locale" },
          sumBy("variant", total(chosen(RUN_METRICS.flows))),
        ),
        failing("Flows that did not succeed", RUN_METRICS.flows),
        failing("Logins that did not succeed", RUN_METRICS.logins),
      ],
    ],
    "Over time": [
      [
        chart(
          { title: "Users", unit: "locale" },
          { "{{variant}} {{stream}}": peak(chosen(RUN_METRICS.users)) },
        ),
      ],
      wholeCharts("Flow", RUN_METRICS.flows, RUN_METRICS.flowDuration),
      wholeCharts("Login", RUN_METRICS.logins, RUN_METRICS.loginDuration),
    ],
    "Custom metrics": [
      [
        chart(
          { title: "Counters", unit: units.CountsPerSecond },
          { "{{variant}} {{metric}}": ofKind("counter", RUN_METRICS.customSamples) },
        ),
        chart(
          { title: "Rates", unit: units.PercentUnit },
          { "{{variant}} {{metric}}": meanOf("rate") },
        ),
        chart(
          { title: "Trends", unit: "locale" },
          {
            "{{variant}} {{metric}} mean": meanOf("trend"),
            "{{variant}} {{metric}} p95": peak(
              chosen(RUN_METRICS.customQuantile, 'quantile="0.95"'),
            ),
          },
        ),
      ],
    ],
  });
}
