import { showProgress } from "../reports/live-progress.js";
import { renderTerminal } from "../reports/terminal.js";
import { printable, styleFor } from "../reports/terminal-style.js";
import type { Result } from "../results/result.js";
import type { RunOptions } from "../runner/run-scenario.js";
import { exitCodeFor } from "./exit-codes.js";
import { listenForInterrupt } from "./interrupt.js";
import { RunFolder } from "./run-folder.js";
import { appendStepSummary } from "./step-summary.js";

interface OutputFlags {
  out?: string;
  json?: boolean;
}

type Experiment = (options: RunOptions) => Promise<Result>;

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

/** What every command that measures does: check all, run each, save, print. Gives the exit code. */
export async function conduct(
  prepare: () => Promise<Experiment[]>,
  flags: OutputFlags,
): Promise<number> {
  const { stderr, env } = process;
  const signal = listenForInterrupt();
  const experiments = await prepare();
  const folder = await RunFolder.create(flags.out, experiments.length > 1);
  const onProgress = showProgress(stderr, styleFor(stderr, env).colors, env);
  try {
    for (const experiment of experiments) {
      await folder.add(await experiment({ signal, onProgress }));
      if (signal.aborted) break;
    }
  } finally {
    // A mistake that only a later scenario's server reveals must not hide the earlier results.
    if (folder.results.length > 0) {
      print(folder, flags.json === true);
      await appendStepSummary(folder.results);
    }
  }
  return exitCodeFor(folder.results);
}
