// What the benchmark uses of the built package.
import type { Outcome } from "./cases.js";

export interface Fault {
  state: Outcome | "unjudged";
  startMs: number;
  endMs: number;
  recoveryMs: number;
  requests: { name: string; suffered: boolean; isBystander: boolean }[];
  dependencies: { amplification: number | null }[];
}

export interface Result {
  verdict: string;
  finding: string;
  problems: string[];
  warnings: string[];
  variants: { rounds: { faults?: Fault[] }[] }[];
}

interface Library {
  run(scenario: object, options: { signal?: AbortSignal }): Promise<Result>;
  writeResult(path: string, result: Result): unknown;
}

const built = (path: string): string => new URL(`../../../dist/${path}`, import.meta.url).href;

export const { run, writeResult }: Library = await import(built("index.js"));

// From the same list as the ports of services and proxies, so that none is given out twice.
export const { reserveFreePort }: { reserveFreePort(): Promise<number> } = await import(
  built("targets/launchers/ports.js")
);
