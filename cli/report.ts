import { Option } from "commander";
import { renderHtml } from "../reports/html/render.js";
import { renderTerminal } from "../reports/terminal.js";
import { styleFor } from "../reports/terminal-style.js";
import type { Result } from "../results/result.js";
import { readResult } from "../results/store.js";
import type { DefineCommand } from "./command.js";
import { EXIT } from "./exit-codes.js";

const FORMATS = {
  terminal: (results: Result[]): string =>
    renderTerminal(results, styleFor(process.stdout, process.env)),
  html: renderHtml,
};

export const define: DefineCommand = (command) => {
  command
    .argument("<result...>", "a result.json, or the folder that holds it")
    .addOption(
      new Option("--format <format>", "what to print")
        .choices(Object.keys(FORMATS))
        .default("terminal"),
    );
  return async () => {
    const { format } = command.opts<{ format: keyof typeof FORMATS }>();
    process.stdout.write(FORMATS[format](await Promise.all(command.args.map(readResult))));
    return EXIT.passed;
  };
};
