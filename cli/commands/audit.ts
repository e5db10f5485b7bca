import { InputError } from "../../common/input-error.js";
import { CHECK_IDS } from "../../runner/audit/check-list.js";
import { loadAudit } from "../../runner/audit/prepare-audit.js";
import { runAudit } from "../../runner/audit/run-audit.js";
import type { DefineCommand } from "../command.js";
import { addFlags, addOutputFlags } from "../flags.js";
import { runExperiments } from "../run-experiments.js";

const DEPENDENCY_HELP = `
The dependency checks need the service to connect through a proxy:
  --dependency db=127.0.0.1:5432              a command gets $DB_HOST and $DB_PORT
  --dependency db=127.0.0.1:5432,listen=6432  a running service uses port 6432`;

export const define: DefineCommand = (command) => {
  command
    .argument("[url]", "the URL of a page on a running server")
    .addHelpText("after", `\nChecks: ${CHECK_IDS.join(", ").replace(/(.{60,}?,) /g, "$1\n")}.`)
    .addHelpText("after", DEPENDENCY_HELP);
  addOutputFlags(addFlags(command, "audit"));
  return () => {
    const { out, json, ...flags } = command.opts();
    return runExperiments(
      async () => {
        if (/^[\w./-]+ /.test(command.args[0] ?? ""))
          throw new InputError("That is a command, not a URL. Put --command before it.");
        const audit = await loadAudit({ ...flags, url: command.args[0] });
        return [(options) => runAudit(audit, options)];
      },
      { out, json },
    );
  };
};
