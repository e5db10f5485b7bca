import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { builtinNames } from "../../scenarios/catalogue.js";
import { copyOfPackage, run } from "../support/cli.js";
import { dashboardQueries, hasData } from "../support/dashboard-queries.js";
import { startPrometheus } from "../support/stack.js";

/** These mostly wait, and compare no CPU times, so three run at once. The lanes take about as long. */
const LANES = [
  ["slow-loris", "push-delivery", "graceful-shutdown", "hung-upstream", "http-cache"],
  [
    "abandoned-requests",
    "handler-errors",
    "http-versions",
    "reverse-proxy",
    "slow-body",
    "thundering-herd",
  ],
  ["cache-outage", "circuit-breaker", "metastable-retries"],
];

/** A threshold on `recovery` cannot tell a metastable failure from any other. */
const FAULT_STATES = {
  "cache-outage plain": "metastable",
  "cache-outage coalesced": "recovered",
  "circuit-breaker timeout-only": "recovered",
  "circuit-breaker breaker": "recovered",
  "metastable-retries naive": "metastable",
  "metastable-retries budget": "recovered",
};

/** In stack-queries.test.ts, and in acme.test.ts, since no built-in scenario has an authority. */
const CHECKED_ELSEWHERE = ["Faults", "Certificates ordered"];

const faultStatesOf = ({ scenario, variants }) =>
  variants.flatMap(({ name, rounds }) =>
    rounds.flatMap(({ faults = [] }) => faults.map(({ state }) => [`${scenario} ${name}`, state])),
  );

async function runInOneReport(subjects, expected, prometheus, main?) {
  const flags = ["--out", "out", "--rounds", "1", ...prometheus.flags];
  const { result: results, read } = await run([...subjects, ...flags], { main });
  expect(results.map(({ scenario }) => scenario)).toEqual(expected);
  for (const { scenario, verdict } of results) {
    expect(JSON.parse(read(`out/${scenario}/result.json`)).verdict).toBe(verdict);
    expect(read("out/report.html")).toContain(`>${scenario}</a>`);
  }
  return results;
}

/** With `--all`, in a copy of the package that lacks the lanes' scenarios. */
function runTheRest(prometheus) {
  const { dist, main } = copyOfPackage();
  for (const name of LANES.flat()) rmSync(join(dist, `scenarios/catalogue/${name}.yaml`));
  const rest = builtinNames().filter((name) => !LANES.flat().includes(name));
  return runInOneReport(["--all"], rest, prometheus, main);
}

test("every threshold of every scenario holds, and every pattern's panel has data", async () => {
  const prometheus = await startPrometheus();
  onTestFinished(() => prometheus.stop());
  const lanes = await Promise.all(LANES.map((names) => runInOneReport(names, names, prometheus)));
  const results = [...lanes.flat(), ...(await runTheRest(prometheus))];
  expect(results.map(({ scenario }) => scenario).sort()).toEqual(builtinNames());
  const faults = results
    .filter(({ verdict, finding }) => verdict !== "pass" || finding.includes("no data"))
    .map(({ scenario, finding }) => `${scenario}: ${finding}`);
  expect.soft(faults).toEqual([]);
  expect.soft(Object.fromEntries(results.flatMap(faultStatesOf))).toEqual(FAULT_STATES);

  const empty = [];
  for (const query of dashboardQueries().filter(
    ({ uid, title }) => uid === "proofload-patterns" && !CHECKED_ELSEWHERE.includes(title),
  )) {
    const shown = await Promise.all(results.map((result) => hasData(prometheus, query, result)));
    if (!shown.includes(true)) empty.push(`${query.title} ${query.legendFormat}`);
  }
  expect(empty).toEqual([]);
}, 1_800_000);
