// The agent's first line is its token and its process id. Then each request gets a reply, as lines of JSON.
import type { Profiler } from "node:inspector";

export interface AgentRequest {
  /** 0 takes no profile. */
  durationMs: number;
}

export interface ThreadProfile {
  profile: Profiler.Profile;
  /** URLs, by script id. */
  sourceMaps: Record<string, string>;
  sampleMs: number;
  startEpochMs: number;
  endEpochMs: number;
  /** How long the thread ran, and how long it waited for a core, where the system tells. */
  ranMs?: number;
  queuedMs?: number;
}

export interface AgentReply {
  /** It listens on a port, unlike the npm that started it. */
  isServer: boolean;
  threads: ThreadProfile[];
}
