import { mayReceiveSlowClients } from "../load/host-guard.js";
import { InputError } from "../results/input-error.js";
import { findScenario } from "../scenarios/catalogue.js";
import { checkScenario } from "../scenarios/check.js";
import type { Overrides } from "../scenarios/flag-fields.js";
import { applyOverrides } from "../scenarios/overrides.js";
import type { Scenario, ScenarioVariant } from "../scenarios/scenario.js";
import { type PlainMap, type ScenarioSource, sourceFromObject } from "../scenarios/source.js";
import { type BuiltinSettings, builtinSettings } from "../targets/settings.js";
import { planGrpcMethods } from "./plan-grpc.js";

export type LoadedScenario = Scenario<BuiltinSettings>;
export type LoadedVariant = ScenarioVariant<BuiltinSettings>;

export interface LoadOptions extends Overrides {
  /** Hosts beyond loopback that may be sent slow clients. */
  allowHost?: string[];
}

function guardSlowClients({ traffic, variants }: LoadedScenario, allowedHosts: string[]): void {
  if (!traffic.some((stream) => stream.slow)) return;
  for (const { name, server, socketPath } of variants) {
    if (server.kind === "url" && !socketPath && !mayReceiveSlowClients(server.url, allowedHosts)) {
      const { hostname } = server.url;
      throw new InputError(
        `variants.${name}: slow clients can take a server down, and ${hostname} is not on loopback. If it is yours to test, add --allow-host ${hostname}.`,
      );
    }
  }
}

export async function findSource(subject: string | PlainMap): Promise<ScenarioSource> {
  return typeof subject === "string" ? findScenario(subject) : sourceFromObject(subject);
}

export async function checkSource(
  source: ScenarioSource,
  { allowHost = [] }: LoadOptions,
): Promise<LoadedScenario> {
  const scenario = checkScenario(source, builtinSettings);
  guardSlowClients(scenario, allowHost);
  await planGrpcMethods(scenario);
  return scenario;
}

/**
 * Takes a URL, a built-in name, a file's path, or what such a file would hold. It sends nothing,
 * and throws an InputError for whatever would keep the scenario from running.
 */
export async function loadScenario(
  subject: string | PlainMap,
  options: LoadOptions = {},
): Promise<LoadedScenario> {
  return checkSource(applyOverrides(await findSource(subject), options), options);
}
