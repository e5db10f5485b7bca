import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { startProgram } from "../cli.js";
import { closedPort } from "../servers.js";
import { expectToHaveWorked, resultsIn } from "./outcome.js";

const WORD = /(?:'[^']*'|"(?:\\.|[^"\\])*"|\\[^\n]|[^\s'"\\])+/.source;
const PIECES = new RegExp(`#.*|\\\\\\n|\\n|${WORD}|\\S`, "g");

/** A block's commands, each on one line and without its comment. */
export function commandsOf(script) {
  const commands = [[]];
  for (const [piece] of script.matchAll(PIECES)) {
    if (piece === "\n" || piece === "&&") commands.push([]);
    else if (!piece.startsWith("#") && piece !== "\\\n") commands.at(-1).push(piece);
  }
  return commands.map((words) => words.join(" ")).filter(Boolean);
}

/** Anything else might change this machine, so it has to be listed. */
const RUNNABLE = /^(\w+=\S+ )*(proofload[ -]|npm start$)/;

const BRIEF_ROUNDS = "--rounds 2 --duration 300ms --warmup 0s";
/** Long defaults are replaced ahead of the written flags, which therefore win and are checked. */
const SHORTENINGS = [
  [/(--(?:duration|warmup|patience|listen)) \d+[smh]\b/g, "$1 1s"],
  [/--rounds \d+\b/g, "--rounds 2"],
  [/proofload run(?= \w+:\/\/)/, "$& --duration 500ms"],
  [/proofload run(?= [a-z-]+ .*--stack)/, "$& --rounds 1"],
  // These built-in scenarios would take 90 s, and catalogue.test.ts runs them all in full.
  [/^proofload run( [a-z][a-z-]*| --all)+$/, "$& --dry-run"],
  [/^npm start$/, "$& -- --dry-run"],
  [/proofload compare(?= )/, `$& ${BRIEF_ROUNDS}`],
  [/proofload-compare-commits .*? --(?= )/, `$& ${BRIEF_ROUNDS}`],
  [/proofload capacity/, "$& --max-rate 200 --duration 500ms --warmup 0s"],
  [/proofload audit(?!.*--(only|skip|burst-rate))/, "$& --skip burst,revalidation"],
  [/proofload audit/, "$& --patience 1s"],
];

const shorten = (command) =>
  SHORTENINGS.reduce((text, [long, short]) => text.replace(long, short), command);

async function withFreePorts(command) {
  const parts = command.split(/(?<=--[a-z-]*port )\d+\b/);
  const ports = await Promise.all(parts.slice(1).map(closedPort));
  return parts.map((part, index) => `${part}${ports[index] ?? ""}`).join("");
}

/**
 * Whole seconds become tenths, so that a scenario's times keep their order. Whole minutes and hours
 * become one second, or the five that `memory_growth` needs. Any other spelling stays, so that a misspelt duration is still refused.
 */
const shortenScenario = (text) =>
  text
    .replace(/\b(duration|at|start|every|think|listen|wait|warmup): "?[\dms.]+/g, (field) =>
      field.replace(/(?<!\d\.)\b(\d+)s\b/g, (_, seconds) => `${100 * seconds}ms`),
    )
    .replace(
      /\bduration: \d+[mh]\b/g,
      `duration: ${text.includes("memory_growth") ? 5000 : 1000}ms`,
    )
    .replace(/\brounds: \d+\b/, "rounds: 2");

/** It is done at the last moment, since an earlier command may have written the file. */
function adaptScenarioFiles(command, { cwd, withMockUrls }) {
  if (/proofload (import|init)/.test(command)) return;
  const paths = (command.match(/[\w./-]+\.(ya?ml|mjs|mts)\b/g) ?? []).map((name) =>
    join(cwd, name),
  );
  for (const path of paths.filter(existsSync)) {
    const text = readFileSync(path, "utf8");
    // A recovery is judged in whole seconds.
    writeFileSync(path, withMockUrls(/\bfault: /.test(text) ? text : shortenScenario(text)));
  }
}

async function expectToServe(command, options) {
  const { child, finished, printed } = startProgram("bash", ["-c", `exec ${command}`], options);
  const [text] = await printed(/^[\s\S]*(Ctrl-C|error:)[\s\S]*/);
  const url = /^Target: +(\S+)/m.exec(text)?.[1];
  expect(url, text).toBeDefined();
  expect((await fetch(`${url}/items/1`)).status).toBe(200);
  child.kill("SIGINT");
  expectToHaveWorked(await finished, []);
  return [];
}

/** Runs one command in bash, and gives the results that it saved. */
export async function runCommand(written, { root, cwd, env, withMockUrls, prometheus }) {
  if (!RUNNABLE.test(written))
    throw new Error(`"${written}" is neither run nor listed in tests/support/manual/listed.ts.`);
  const command = await withFreePorts(shorten(withMockUrls(written)));
  const options = { cwd: command.startsWith("npm ") ? join(root, "clone") : cwd, env };
  if (command.startsWith("proofload serve")) return expectToServe(command, options);

  adaptScenarioFiles(command, { cwd, withMockUrls });
  const earlier = resultsIn(root);
  const outcome = await startProgram("bash", ["-o", "pipefail", "-c", command], options).finished;
  const saved = resultsIn(root).filter((path) => !earlier.includes(path));
  const results = expectToHaveWorked(outcome, saved);
  for (const { runId } of command.includes("--stack") ? results : []) {
    const samples = `last_over_time(proofload_requests_total{run="${runId}"}[1h])`;
    expect(await prometheus.values(samples)).not.toEqual([]);
  }
  return results;
}
