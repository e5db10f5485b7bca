import { mkdirSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Case } from "./cases.js";
import { checkOut } from "./services.js";

export interface Explanation {
  lines: string[];
  request?: string;
  cause?: string;
  function?: { name: string; file: string };
  span?: { name: string; runs?: [number, number] };
}

/** The parts of a result that the benchmark reads. */
interface Result {
  verdict: string;
  explanation?: Explanation;
  variants: { cpuProfile?: unknown }[];
}

interface Library {
  compare(options: object): Promise<Result>;
  writeResult(path: string, result: object): unknown;
}

export interface Trial {
  kind: Case;
  verdict: string;
  explanation: Explanation | undefined;
  /** Both sides have a CPU profile. */
  isProfiled: boolean;
  addedSeconds: number;
  addedBytes: number;
}

// The library runs what `proofload compare` runs, and also tells when each phase begins.
const { compare, writeResult }: Library = await import(
  new URL("../../../dist/index.js", import.meta.url).href
);

function scenarioOf({ name, service, closedLoop }: Case): object {
  const mix = Object.entries((closedLoop ?? service).weights).map(([path, weight]) => ({
    weight,
    requests: [{ name: path.split("?")[0], path: `/${path}` }],
  }));
  const load = closedLoop
    ? { connections: closedLoop.connections }
    : { rate: service.ratePerSecond };
  return { name, traffic: [{ ...load, mix }] };
}

function withoutExplaining(result: Result): object {
  const absent = { cpuProfile: undefined, requestSpans: undefined, failingAnswers: undefined };
  const variants = result.variants.map((variant) => ({ ...variant, ...absent }));
  return { ...result, variants, explanation: undefined };
}

async function storedBytes(path: string, result: object): Promise<number> {
  await writeResult(path, result);
  return statSync(path).size;
}

/** A comparison on its defaults. Identical code is profiled only on request, and needs no verdict. */
export async function runTrial(kind: Case, out: string): Promise<Trial> {
  const { name, service, planted } = kind;
  const folder = mkdtempSync(join(tmpdir(), "proofload-bench-explain-"));
  try {
    const [baselineCwd, candidateCwd] = [join(folder, "baseline"), join(folder, "candidate")];
    checkOut(service, baselineCwd);
    checkOut(service, candidateCwd, planted?.edit);
    let explainingSinceMs: number | undefined;
    const result = await compare({
      scenario: scenarioOf(kind),
      ...{ baseline: service.command, baselineCwd, candidate: service.command, candidateCwd },
      ...(planted ? {} : { profile: true, rounds: "2" }),
      onProgress: ({ phase }: { phase: string }) => {
        if (phase === "profiling" || phase === "tracing") explainingSinceMs ??= performance.now();
      },
    });
    const endMs = performance.now();
    mkdirSync(out, { recursive: true });
    return {
      kind,
      verdict: result.verdict,
      explanation: result.explanation,
      isProfiled: result.variants.every(({ cpuProfile }) => cpuProfile),
      addedSeconds: (endMs - (explainingSinceMs ?? endMs)) / 1000,
      addedBytes:
        (await storedBytes(join(out, `${name}.json`), result)) -
        (await storedBytes(join(folder, "plain.json"), withoutExplaining(result))),
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
