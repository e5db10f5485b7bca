import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { z } from "zod";
import { fileFault, InputError } from "../results/input-error.js";
import { toClaims, toObservations } from "./claim-rules.js";
import { Mistakes } from "./mistakes.js";
import type { Scenario } from "./scenario.js";
import { scenarioFileSchema } from "./schema.js";
import { redactScenario } from "./secrets.js";
import type { ScenarioSource } from "./source.js";
import { checkTraffic } from "./traffic-rules.js";
import { toVariants } from "./variant-rules.js";

function readCertificates(path: string): string {
  let pem: string;
  try {
    pem = readFileSync(path, "utf8");
  } catch (error) {
    throw new InputError(`Cannot read ${path}: ${fileFault(error)}. Check the path.`);
  }
  if (pem.includes("-----BEGIN CERTIFICATE-----")) return pem;
  throw new InputError(`${path} holds no certificate. Name a PEM file.`);
}

/** Throws one InputError that lists the mistakes. The built-in target supplies its own schema. */
export function checkScenario<Builtin>(
  source: ScenarioSource,
  builtinSchema: z.ZodType<Builtin>,
): Scenario<Builtin> {
  const { folder } = source;
  const mistakes = new Mistakes(source);
  const file = mistakes.parse([], scenarioFileSchema, source.data);
  if (!file) throw mistakes.toError();

  checkTraffic(file.traffic, mistakes);
  const { insecure, ca } = file.tls;
  const caPem =
    ca === undefined
      ? undefined
      : mistakes.attempt(["tls", "ca"], () => readCertificates(resolve(folder, ca)));
  const variants = toVariants(file.variants, { folder, builtinSchema, mistakes });
  // Claims about a variant that did not load would each add a false mistake.
  if (variants.length < Object.keys(file.variants).length) throw mistakes.toError();

  const traffic = file.traffic.map((stream, index) => ({
    ...stream,
    name: stream.name ?? (index === 0 ? "traffic" : `traffic-${index + 1}`),
  }));
  const parts = {
    variants,
    traffic,
    observations: toObservations(file, variants, source, mistakes),
  };
  const claims = toClaims(file, parts, mistakes);
  if (mistakes.any) throw mistakes.toError();
  return {
    ...parts,
    ...redactScenario(source.data, process.env),
    name: file.name,
    description: file.description,
    claims,
    rounds: file.rounds,
    warmupMs: file.warmup,
    seed: file.seed,
    traceShare: file.traceSample,
    trust: { insecure, caPem },
    notes: source.notes,
  };
}
