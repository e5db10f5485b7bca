// Dependencies and timed events, as the runner gets them.

export interface Address {
  host: string;
  port: number;
}

/** The processes beside the built-in target that can be a dependency's `upstream`. */
export const BUILTIN_UPSTREAMS = ["origin", "cache"] as const;
export type BuiltinUpstream = (typeof BUILTIN_UPSTREAMS)[number];

export const FAULT_KINDS = ["latency", "bandwidth", "hang", "reset", "refuse"] as const;

export interface Dependency {
  name: string;
  upstream: Address | BuiltinUpstream;
  /** Undefined for a free port. */
  listen: Address | undefined;
  /** The streams and requests that need it. Undefined if the scenario does not say. */
  usedBy: string[] | undefined;
}

/** `share` is the fraction of the connections that it strikes. */
export type ProxyFault = { share: number } & (
  | { kind: "latency"; latencyMs: number; jitterMs: number }
  | { kind: "bandwidth"; bytesPerSecond: number }
  | { kind: "hang" | "reset" | "refuse" }
);

export interface TimedFault {
  atMs: number;
  durationMs: number;
  fault: ProxyFault;
}

export interface DependencyFault extends TimedFault {
  dependency: string;
}

export interface TimedCommand {
  atMs: number;
  /** After it, the command is stopped if it still runs, and `undo` is run. */
  durationMs: number | undefined;
  run: string;
  undo: string | undefined;
}

export const formatAddress = ({ host, port }: Address): string =>
  `${host.includes(":") ? `[${host}]` : host}:${port}`;

/** As in DB_PORT. */
export const variablePrefixOf = (name: string): string => name.toUpperCase().replaceAll("-", "_");

/** What tells a command where a dependency's proxy listens. */
export function proxyVariablesOf(name: string, listen: Address): Record<string, string> {
  const prefix = variablePrefixOf(name);
  return { [`${prefix}_HOST`]: listen.host, [`${prefix}_PORT`]: String(listen.port) };
}
