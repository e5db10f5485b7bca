// What crosses between the main thread and a proxy's thread.
import type { Address, ProxyFault, TimedFault } from "../../../scenarios/faults.js";

export type { Address, ProxyFault, TimedFault };

export interface ProxyConfig {
  listen: Address;
  upstream: Address;
}

/** Since the proxy was opened. */
export interface ProxyCounts {
  /** Those that it accepted. It cannot count those that the system refused for it. */
  connections: number;
  /** Those that the service has not closed, even if a fault still hides that from the dependency. */
  openConnections: number;
  /** The most that were open at once since the last tick. */
  peakOpenConnections: number;
  /** From the service to the dependency, and back. */
  bytesSent: number;
  bytesReceived: number;
  /** Connections that the dependency accepted. */
  reached: number;
  /** Why the dependency last could not be reached, such as `ECONNREFUSED`. */
  upstreamError?: string;
}

export interface ProxyReading extends ProxyCounts {
  /** For how long its thread has been working, and not waiting. */
  busyMs: number;
}

export type ToProxy =
  | { kind: "play"; epochMs: number; faults: TimedFault[]; seed: number }
  /** Ends the faults, and the readings of each second. */
  | { kind: "stop" }
  | { kind: "read" };

export type FromProxy =
  | { kind: "listening" }
  /** It cannot go on, as when its port is taken or it has run out of descriptors. */
  | { kind: "failed"; code: string }
  /** At the start of the load, and at the end of each of its seconds. */
  | { kind: "tick"; elapsedSeconds: number; reading: ProxyReading }
  | { kind: "reading"; reading: ProxyReading };
