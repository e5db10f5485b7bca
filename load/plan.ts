/** What to send, where and when. Plain data, so that it crosses threads and machines. */
export interface LoadPlan {
  endpoint: Endpoint;
  streams: RequestStreamPlan[];
  slowStreams: SlowStreamPlan[];
  seed: number;
  /** The share of requests that carry `traceparent`. */
  traceShare: number;
  /** Ends the arrivals early, as a warm-up does. */
  stopAfterMs?: number;
}

export interface Endpoint {
  /** Host and port as the URL gives them, for the Host header. */
  authority: string;
  /** An IP address, resolved once so that no lookup is timed. */
  address: string;
  port: number;
  tls: TlsPlan | undefined;
}

export interface TlsPlan {
  hostname: string;
  insecure: boolean;
  caPem: string | undefined;
}

export interface RequestPlan {
  name: string;
  method: string;
  path: string;
  /** Names are in lower case. */
  headers: Record<string, string>;
  body: string | undefined;
}

/** A stretch of time in which the rate moves in a straight line. */
export interface Segment {
  durationMs: number;
  fromPerSecond: number;
  toPerSecond: number;
}

export interface OpenArrivals {
  kind: "open";
  segments: Segment[];
  spacing: "even" | "poisson";
  count: number | undefined;
}

export interface ClosedArrivals {
  kind: "closed";
  durationMs: number;
  count: number | undefined;
}

export interface HerdArrivals {
  kind: "herd";
  size: number;
  waves: number;
  everyMs: number;
}

interface StreamPlan {
  name: string;
  startMs: number;
  /** The most that are open at once. */
  connections: number;
  localAddress: string | undefined;
}

export interface RequestStreamPlan extends StreamPlan {
  arrivals: OpenArrivals | ClosedArrivals | HerdArrivals;
  keepAlive: boolean;
  timeoutMs: number;
  /** Each arrival sends these in order, until one fails. */
  requests: RequestPlan[];
}

export interface SlowStreamPlan extends StreamPlan {
  mode: "headers" | "body" | "read" | "idle";
  durationMs: number;
  connectsPerSecond: number;
  everyMs: number;
  /** Only an idle client can do without one. */
  request: RequestPlan | undefined;
}
