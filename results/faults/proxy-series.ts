// The series over time that a dependency's proxy gives.
import type { SampleNow } from "../aggregate/round-log.js";
import type { TrafficCounts } from "./second-log.js";

/** Not the bare name, since the built-in target's origin has series of its own. */
export const proxySourceOf = (dependency: string): string => `proxy of ${dependency}`;

export const proxySamples = (second: TrafficCounts): SampleNow[] => [
  { name: "open connections", unit: "number", value: second.peakOpenConnections },
  { name: "new connections", unit: "rate", value: second.connections },
  { name: "bytes sent to it per second", unit: "bytes", value: second.bytesSent },
  { name: "bytes received per second", unit: "bytes", value: second.bytesReceived },
];
