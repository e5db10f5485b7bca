import { showProgress } from "../reports/live-progress.js";
import { renderTerminal } from "../reports/terminal.js";
import { printable, styleFor } from "../reports/terminal-style.js";
import { type LoadedScenario, type LoadOptions, loadScenario } from "../runner/load-scenario.js";
import { runScenario } from "../runner/run-scenario.js";
import type { DefineCommand } from "./command.js";
import { exitCodeFor } from "./exit-codes.js";
import { listenForInterrupt } from "./interrupt.js";
import { addRunFlags } from "./run-flags.js";
import { RunFolder } from "./run-folder.js";

type RunFlags = LoadOptions & { out?: string; json?: boolean };

/** Two URLs, or one scenario twice, each need a folder and a heading of their own. */
function withOwnName(scenario: LoadedScenario, earlier: readonly LoadedScenario[]): LoadedScenario {
  let { name } = scenario;
  for (let copy = 2; earlier.some((each) => each.name === name); copy++)
    name = `${scenario.name}-${copy}`;
  return { ...scenario, name };
}

function print({ results, reportPath, resultPaths, hasSeveral }: RunFolder, asJson: boolean): void {
  const { stdout, stderr, env } = process;
  const files = `Report: ${reportPath}\n${resultPaths.map((path) => `Result: ${path}\n`).join("")}`;
  if (asJson) {
    const problems = results.flatMap((result) => result.problems.map((text) => `${text}\n`));
    stdout.write(`${JSON.stringify(hasSeveral ? results : results[0], null, 1)}\n`);
    stderr.write(printable(`${problems.join("")}${files}`));
  } else {
    stdout.write(`\n${renderTerminal(results, styleFor(stdout, env))}\n${files}`);
  }
}

async function run(subjects: string[], flags: RunFlags): Promise<number> {
  const { stderr, env } = process;
  const signal = listenForInterrupt();
  const scenarios: LoadedScenario[] = [];
  for (const subject of subjects)
    scenarios.push(withOwnName(await loadScenario(subject, flags), scenarios));
  const folder = await RunFolder.create(flags.out, scenarios.length > 1);

  const onProgress = showProgress(stderr, styleFor(stderr, env).colors, env);
  try {
    for (const scenario of scenarios) {
      await folder.add(await runScenario(scenario, { signal, onProgress }));
      if (signal.aborted) break;
    }
  } finally {
    // A mistake that only a later scenario's server reveals must not hide the earlier results.
    if (folder.results.length > 0) print(folder, flags.json === true);
  }
  return exitCodeFor(folder.results);
}

export const define: DefineCommand = (command) => {
  command.argument(
    "<scenario...>",
    "a URL, the name of a built-in scenario, or a YAML or JSON file",
  );
  addRunFlags(command);
  return () => run(command.args, command.opts());
};
