import type { Dashboard } from "@grafana/grafana-foundation-sdk/dashboard";
import * as units from "@grafana/grafana-foundation-sdk/units";
import {
  DASHBOARDS,
  ORIGIN_METRICS,
  PATTERN_METRICS,
  RUN_METRICS,
  SERVER_METRICS,
} from "../collectors/metric-names.js";
import { framed } from "./frame.js";
import { chart, type Panel } from "./panels.js";
import { chosen, peak, quantile, rate, sumBy } from "./queries.js";

/** A legend that names each of these labels. */
const legendOf = (labels: string): string => labels.replace(/(\w+),?/g, "{{$1}}");

function counterChart(title: string, unit: string, metric: string, labels = "variant"): Panel {
  return chart({ title, unit }, { [legendOf(labels)]: sumBy(labels, rate(chosen(metric))) });
}

function gaugeChart(title: string, unit: string, metric: string, labels = "variant"): Panel {
  return chart({ title, unit }, { [legendOf(labels)]: sumBy(labels, peak(chosen(metric))) });
}

export function targetHealth(): Dashboard {
  const each = "variant, source";
  const buckets = rate(chosen(`${SERVER_METRICS.duration}_bucket`));
  return framed(DASHBOARDS.target, "the target's health", {
    Requests: [
      [
        counterChart(
          "Requests by status",
          units.RequestsPerSecond,
          SERVER_METRICS.requests,
          `${each}, status`,
        ),
        chart(
          {
            title: "Time in the server",
            description: "Without the network, or any wait to be accepted.",
            unit: units.Seconds,
          },
          {
            [`${legendOf(each)} p99`]: quantile(0.99, each, buckets),
            [`${legendOf(each)} p50`]: quantile(0.5, each, buckets),
          },
        ),
      ],
      [
        gaugeChart("In flight", units.Short, SERVER_METRICS.inFlight, each),
        gaugeChart("Open connections", units.Short, SERVER_METRICS.connections, each),
        counterChart(
          "Accepted connections",
          units.CountsPerSecond,
          SERVER_METRICS.connectionsAccepted,
          each,
        ),
      ],
    ],
    Process: [
      [
        counterChart("CPU, of one core", units.PercentUnit, "process_cpu_seconds_total", each),
        gaugeChart("Resident memory", units.BytesSI, "process_resident_memory_bytes", each),
      ],
      [
        gaugeChart("Event-loop delay", units.Seconds, SERVER_METRICS.eventLoopDelay, each),
        gaugeChart("Heap in use", units.BytesSI, "nodejs_heap_size_used_bytes", each),
      ],
    ],
  });
}

/** A row stays empty unless the run has its pattern on. */
export function patterns(): Dashboard {
  const { RequestsPerSecond, CountsPerSecond, Short } = units;
  return framed(DASHBOARDS.patterns, "patterns", {
    Coalescing: [
      [
        counterChart("Calls that reached the origin", RequestsPerSecond, ORIGIN_METRICS.calls),
        counterChart(
          "Leaders and waiters",
          RequestsPerSecond,
          PATTERN_METRICS.coalescingCalls,
          "variant, role",
        ),
      ],
    ],
    "Admission control": [
      [
        counterChart("Refused with 503", RequestsPerSecond, PATTERN_METRICS.admissionRejected),
        gaugeChart("Waiting for admission", Short, PATTERN_METRICS.admissionQueueLength),
        gaugeChart("Waiting at the origin", Short, ORIGIN_METRICS.queueLength),
      ],
    ],
    Timeouts: [
      [
        counterChart("Connections timed out", CountsPerSecond, PATTERN_METRICS.timeoutEvictions),
        gaugeChart("Slow clients held", Short, RUN_METRICS.slowClientsHeld),
      ],
    ],
    "Connection limit": [
      [
        counterChart(
          "Refused because the server was full",
          CountsPerSecond,
          PATTERN_METRICS.connectionLimitRefused,
        ),
      ],
    ],
    "Cap for each address": [
      [
        counterChart(
          "Refused because the address had its share",
          CountsPerSecond,
          PATTERN_METRICS.addressCapRefused,
        ),
      ],
    ],
  });
}
