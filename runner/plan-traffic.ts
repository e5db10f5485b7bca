import type { LoadPlan, RequestStreamPlan, Segment, SlowStreamPlan } from "../load/plan.js";
import type { Stream } from "../scenarios/scenario.js";
import { plannedDurationMs } from "../scenarios/traffic-rules.js";
import { planRequest } from "./plan-requests.js";

const DEFAULT_TIMEOUT_MS = 10_000;
const DEFAULT_CLOSED_LOOP_CONNECTIONS = 10;
/** Opened only as they are needed. */
const DEFAULT_OPEN_LOOP_CONNECTIONS = 1000;

function steady(perSecond: number, durationMs: number): Segment {
  return { durationMs, fromPerSecond: perSecond, toPerSecond: perSecond };
}

/** The rate over time, for a stream that follows the clock. */
export function segmentsOf(stream: Stream): Segment[] | undefined {
  const { rate, stages, bursts = [] } = stream;
  if (stages) {
    let reachedPerSecond = 0;
    return stages.map((stage) => {
      const fromPerSecond = stage.rate ?? reachedPerSecond;
      reachedPerSecond = stage.to ?? fromPerSecond;
      return { durationMs: stage.duration, fromPerSecond, toPerSecond: reachedPerSecond };
    });
  }
  if (rate === undefined) return undefined;
  let reachedMs = 0;
  const untilLastBurst = bursts.flatMap((burst) => {
    const calm = steady(rate, burst.at - reachedMs);
    reachedMs = burst.at + burst.duration;
    return [calm, steady(burst.rate, burst.duration)];
  });
  return [...untilLastBurst, steady(rate, plannedDurationMs(stream) - reachedMs)];
}

function planArrivals(stream: Stream): Pick<RequestStreamPlan, "arrivals" | "connections"> {
  const { herd, count, connections } = stream;
  if (herd) {
    const { size, waves, every: everyMs } = herd;
    return { arrivals: { kind: "herd", size, waves, everyMs }, connections: size };
  }
  const segments = segmentsOf(stream);
  if (segments) {
    return {
      arrivals: { kind: "open", segments, spacing: stream.arrivals ?? "even", count },
      connections: connections ?? DEFAULT_OPEN_LOOP_CONNECTIONS,
    };
  }
  return {
    arrivals: { kind: "closed", durationMs: plannedDurationMs(stream), count },
    connections: connections ?? DEFAULT_CLOSED_LOOP_CONNECTIONS,
  };
}

export function planTraffic(
  traffic: readonly Stream[],
  url: URL,
): Pick<LoadPlan, "streams" | "slowStreams"> {
  const streams: RequestStreamPlan[] = [];
  const slowStreams: SlowStreamPlan[] = [];
  for (const stream of traffic) {
    const { slow } = stream;
    const common = { name: stream.name, startMs: stream.start, localAddress: stream.from };
    const requests = (stream.requests ?? [{}]).map((request) => planRequest(request, stream, url));
    if (slow) {
      slowStreams.push({
        ...common,
        mode: slow.mode,
        connections: slow.clients,
        connectsPerSecond: slow.reconnect,
        everyMs: slow.every,
        durationMs: plannedDurationMs(stream),
        request: slow.mode === "idle" && !stream.requests ? undefined : requests[0],
      });
    } else {
      streams.push({
        ...common,
        ...planArrivals(stream),
        keepAlive:
          stream.keepAlive ??
          !requests.some(({ headers }) => /close/i.test(headers.connection ?? "")),
        timeoutMs: stream.timeout ?? DEFAULT_TIMEOUT_MS,
        requests,
      });
    }
  }
  return { streams, slowStreams };
}
