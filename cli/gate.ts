import { Option } from "commander";
import { readResult } from "../results/store.js";
import { type GateOptions, gateResult } from "../runner/gate-result.js";
import type { DefineCommand } from "./command.js";
import { exitCodeFor } from "./exit-codes.js";
import { addGateFlags, addThresholdFlag } from "./flags.js";
import { FORMATS, type FormatFlag, formatOption } from "./formats.js";
import { RunFolder } from "./run-folder.js";
import { appendStepSummary } from "./step-summary.js";

type GateFlags = Omit<GateOptions, "baseline"> &
  FormatFlag & { baseline?: string; out?: string; json?: boolean };

async function gate(path: string, flags: GateFlags): Promise<number> {
  const stored = await readResult(path);
  const baseline = flags.baseline === undefined ? undefined : await readResult(flags.baseline);
  const result = gateResult(stored, { ...flags, baseline });
  if (flags.out !== undefined) await (await RunFolder.create(flags.out, false)).add(result);
  process.stdout.write(
    flags.json ? `${JSON.stringify(result, null, 1)}\n` : FORMATS[flags.format]([result]),
  );
  await appendStepSummary([result]);
  // It was the stored run that was interrupted, not this command.
  return exitCodeFor([{ ...result, interrupted: false }]);
}

export const define: DefineCommand = (command) => {
  command.argument("<result>", "a result.json, or the folder that holds it");
  addGateFlags(command);
  addThresholdFlag(command)
    .option("--replace-thresholds", "leave out the thresholds that the result was run with")
    .option("--baseline <result>", "compare with this stored result")
    .option("--force", "compare even if the scenario, the load or the machine differs")
    .optionsGroup("Output:")
    .addOption(formatOption())
    .addOption(new Option("--json", "print the judged result, as JSON").conflicts("format"))
    .option("--out <folder>", "save the judged result and its report there");
  return () => gate(command.args[0] as string, command.opts());
};
