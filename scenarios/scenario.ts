import type { Claims } from "../results/judge.js";
import type { StreamEntry } from "./schema.js";
import type { Redaction } from "./secrets.js";

export type Server<Builtin> =
  | { kind: "url"; url: URL }
  | {
      kind: "command";
      command: string;
      cwd: string;
      env: Record<string, string>;
      readyTimeoutMs: number;
    }
  | { kind: "builtin"; settings: Builtin };

export interface ScenarioVariant<Builtin> {
  name: string;
  server: Server<Builtin>;
  /** Metrics endpoints by name: each a URL, or a path on the variant's own address. */
  metrics: Record<string, string>;
}

export type Stream = StreamEntry & { name: string };

export interface ScenarioObservation {
  name: string;
  from: string;
  metric: string;
  labels: Record<string, string>;
  take: "increase" | "peak";
  /** Where the user wrote it: only a running server can show that the metric is misspelt. */
  place: string;
}

/** A scenario that has passed every check that needs no server. Durations are in milliseconds. */
export interface Scenario<Builtin> extends Redaction {
  name: string;
  description: string;
  variants: ScenarioVariant<Builtin>[];
  traffic: Stream[];
  observations: ScenarioObservation[];
  claims: Claims;
  rounds: number;
  warmupMs: number;
  seed: number | undefined;
  traceShare: number;
  trust: { insecure: boolean; caPem: string | undefined };
  notes: string[];
}
