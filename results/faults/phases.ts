// The figures of the seconds before, during or after a fault.
import { sum } from "../aggregate/counts.js";
import { Histogram } from "../histogram/histogram.js";
import type { ServicePhase, TrafficPhase } from "../schema/result.js";
import { countsIn, durationMsOf } from "./baseline.js";
import {
  mergeTraffic,
  type RequestName,
  type Second,
  type TrafficCounts,
  WHOLE_FLOWS,
} from "./second-log.js";

export type Phases<Figures> = Record<"before" | "during" | "after", Figures>;

export function mapPhases<Figures>(
  { before, during, after }: Phases<readonly Second[]>,
  read: (seconds: readonly Second[]) => Figures,
): Phases<Figures | null> {
  const orNull = (seconds: readonly Second[]): Figures | null =>
    seconds.length > 0 ? read(seconds) : null;
  return { before: orNull(before), during: orNull(during), after: orNull(after) };
}

export const isRequest = ({ name }: RequestName): boolean => name !== WHOLE_FLOWS;

export function servicePhase(
  seconds: readonly Second[],
  names: readonly RequestName[],
): ServicePhase {
  const counts = countsIn(seconds, names);
  const { ok, failed, timeouts } = counts;
  const served = names.some(isRequest) ? counts.endedOk : ok;
  return {
    requests: ok + failed,
    failed,
    timeouts,
    goodputPerSecond: (1000 * served) / durationMsOf(seconds),
    latencyMs: Histogram.summaryOf(counts.okHistogram, counts.failedHistogram),
  };
}

export const trafficIn = (seconds: readonly Second[], dependency: string): TrafficCounts =>
  mergeTraffic(seconds.flatMap(({ traffic }) => traffic.get(dependency) ?? []));

export const requestsIn = (seconds: readonly Second[]): number =>
  sum(seconds, ({ requests }) =>
    sum([...requests], ([name, { ok, failed }]) => (isRequest(name) ? ok + failed : 0)),
  );

export function trafficPhase(seconds: readonly Second[], dependency: string): TrafficPhase {
  const { connections, peakOpenConnections, ...bytes } = trafficIn(seconds, dependency);
  const perSecond = (amount: number): number => (1000 * amount) / durationMsOf(seconds);
  return {
    connectionsPerSecond: perSecond(connections),
    peakOpenConnections,
    sentBytesPerSecond: perSecond(bytes.bytesSent),
    receivedBytesPerSecond: perSecond(bytes.bytesReceived),
  };
}

/** Zero without requests. */
export function bytesPerRequest(
  seconds: readonly Second[],
  dependency: string,
  direction: "bytesSent" | "bytesReceived",
): number {
  const requests = requestsIn(seconds);
  return requests === 0 ? 0 : trafficIn(seconds, dependency)[direction] / requests;
}
