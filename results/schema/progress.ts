import type { Comparison } from "./result.js";

/** Where a run stands, for a live display. */
export type Progress = {
  scenario: string;
  variant: string;
  round: number;
  rounds: number;
  /** `rounds` is only the most that the time allows. */
  mayEndSooner?: boolean;
} /** Only workers are waited for. */ & (
  | {
      phase:
        | "waiting"
        | "starting"
        | "warming up"
        | "watching memory"
        | "lowering the load"
        | "profiling"
        | "tracing"
        | "done";
    }
  /** A comparison has judged its rounds so far. */
  | { phase: "judged"; elapsedMs: number; maxTimeMs: number; comparisons: Comparison[] }
  | { phase: "short of time"; text: string }
  /** Of an audit. `variant` then names the checks that are under way. */
  | { phase: "checking"; elapsedMs: number; plannedMs: number | null }
  | {
      phase: "measuring";
      elapsedMs: number;
      /** Unknown when the run ends on a count. */
      plannedMs: number | null;
      ok: number;
      failed: number;
      events: number;
      /** The labels of the faults and timed commands that are on. Absent if none is. */
      faults?: string[];
      lastSecond: {
        perSecond: number;
        p99Ms: number | null;
        slowClientsHeld: number;
        users?: number;
      };
    }
);
