// The parts of result.json that the benchmark reads.
import type { Outcome } from "./cases.js";

export interface Fault {
  state: Outcome | "unjudged";
  startMs: number;
  endMs: number;
  recoveryMs: number;
  dependencies: { amplification: number | null }[];
}

export interface Result {
  verdict: string;
  finding: string;
  problems: string[];
  warnings: string[];
  variants: { rounds: { faults?: Fault[] }[] }[];
}
