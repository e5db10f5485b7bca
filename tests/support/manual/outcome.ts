import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { builtinNames } from "../../../scenarios/catalogue.js";

/** The paths of the results under a folder. Links are not followed. */
export const resultsIn = (folder) =>
  readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return resultsIn(path);
    return entry.name === "result.json" ? path : [];
  });

/** What an example's page says of each variant, by the scenario's name. */
const RECOVERIES = { "redis-hangs": { sound: "recovered", leaky: "stuck" } };

function wrongRecovery(scenario, { name, rounds }) {
  const [told, state] = [RECOVERIES[scenario]?.[name], rounds[0]?.faults?.[0]?.state];
  return told !== undefined && state !== told && `${name} was ${state}, and not ${told}`;
}

function faultsOf({ scenario, definition, problems, skipped = [], thresholds, variants, finding }) {
  const isMeantToFail = builtinNames().includes(scenario) || definition.events?.length > 0;
  const ofVariant = ({ name, requests, errors, observed }) => [
    requests.ok === 0 && `${name} had no success`,
    requests.failed > 0 && !isMeantToFail && `${name} had failures: ${JSON.stringify(errors)}`,
    ...Object.keys(definition.observe ?? {}).map(
      (figure) => !(figure in observed) && `${name} has no ${figure}`,
    ),
  ];
  const isOnlySlow = ({ measured }) => measured.unit === "duration" && measured.value !== null;
  return [
    ...problems,
    ...skipped.map(({ reason }) => reason),
    ...thresholds.map((each) => !each.passed && !isOnlySlow(each) && `${each.threshold} failed`),
    ...variants.flatMap(ofVariant),
    ...variants.map((variant) => wrongRecovery(scenario, variant)),
    finding.includes("no data") && finding,
  ].filter(Boolean);
}

/**
 * An example works if its requests succeed and all that it names is measured. How fast this machine
 * is, and what an audit makes of the mock, may give exit code 1: neither is the manual's fault.
 */
export function expectToHaveWorked({ code, stdout, stderr }, resultPaths) {
  const results = resultPaths.map((path) => JSON.parse(readFileSync(path, "utf8")));
  const hasVerdictAgainst = results.some(
    ({ verdict, strict }) => verdict === "fail" || (strict && verdict === "inconclusive"),
  );
  const output = `${stderr}${stdout}`;
  expect(code, output).toBe(hasVerdictAgainst ? 1 : 0);
  expect(results.flatMap(faultsOf), output).toEqual([]);
  return results;
}
