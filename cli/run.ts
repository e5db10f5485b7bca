import type { Command } from "commander";
import { showProgress } from "../reports/live-progress.js";
import { renderTerminal } from "../reports/terminal.js";
import { printable, styleFor } from "../reports/terminal-style.js";
import { type LoadedScenario, type LoadOptions, loadScenario } from "../runner/load-scenario.js";
import { runScenario } from "../runner/run-scenario.js";
import { collect, type DefineCommand } from "./command.js";
import { exitCodeFor } from "./exit-codes.js";
import { listenForInterrupt } from "./interrupt.js";
import { RunFolder } from "./run-folder.js";

type RunFlags = LoadOptions & { out?: string; json?: boolean };

function addFlags(command: Command): void {
  command
    .argument("<scenario...>", "a URL, the name of a built-in scenario, or a YAML or JSON file")
    .optionsGroup("Load:")
    .option("--rate <rate>", "arrivals a second, by the clock (open loop); without it, full speed")
    .option("--arrivals <spacing>", "even or poisson (default: even)")
    .option("--duration <time>", "how long to send (default: 10s)")
    .option("-n, --requests <count>", "stop after this many arrivals")
    .option("-c, --connections <count>", "connections at most (default: 10, or 1000 with --rate)")
    .optionsGroup("Request:")
    .option("-X, --method <method>", "the method (default: GET, or POST with a body)")
    .option("-H, --header <header>", "a header, as 'name: value' (repeatable)", collect)
    .option("--body <text>", "the body")
    .option("--timeout <time>", "give up on a request after this long (default: 10s)")
    .option("--no-keep-alive", "open a new connection for each request")
    .option("-k, --insecure", "accept any TLS certificate")
    .option("--cacert <file>", "trust the certificates in this PEM file")
    .optionsGroup("Experiment:")
    .option("--threshold <claim>", "fail unless it holds, like 'p99 < 50ms' (repeatable)", collect)
    .option("--url <url>", "aim a scenario at this server instead of its own variants")
    .option("--rounds <count>", "run each variant this many times (default: 1)")
    .option("--warmup <time>", "send this much of the traffic first, unmeasured (default: none)")
    .option("--seed <number>", "repeat an earlier run's arrivals and order (default: random)")
    .option("--trace-sample <share>", "requests that carry traceparent (default: 1%)")
    .option(
      "--allow-host <host>",
      "let slow clients reach this host beyond loopback (repeatable)",
      collect,
    )
    .optionsGroup("Output:")
    .option(
      "--out <folder>",
      "where result.json and report.html go (default: .proofload/runs/<id>)",
    )
    .option("--json", "print only the result, as JSON; progress goes to standard error");
}

async function run(subjects: string[], flags: RunFlags): Promise<number> {
  const { stdout, stderr, env } = process;
  const signal = listenForInterrupt();
  const scenarios: LoadedScenario[] = [];
  for (const subject of subjects) scenarios.push(await loadScenario(subject, flags));
  const folder = await RunFolder.create(
    flags.out,
    scenarios.map(({ name }) => name),
  );

  const onProgress = showProgress(stderr, styleFor(stderr, env).colors, env);
  for (const scenario of scenarios) {
    await folder.add(await runScenario(scenario, { signal, onProgress }));
    if (signal.aborted) break;
  }

  const { results } = folder;
  const files = `Report: ${folder.reportPath}\n${folder.resultPaths.map((path) => `Result: ${path}\n`).join("")}`;
  if (flags.json) {
    stdout.write(`${JSON.stringify(subjects.length > 1 ? results : results[0], null, 1)}\n`);
    stderr.write(
      printable(
        `${results.flatMap((result) => result.problems.map((text) => `${text}\n`)).join("")}${files}`,
      ),
    );
  } else {
    stdout.write(`\n${renderTerminal(results, styleFor(stdout, env))}\n${files}`);
  }
  return exitCodeFor(results);
}

export const define: DefineCommand = (command) => {
  addFlags(command);
  return () => run(command.args, command.opts());
};
