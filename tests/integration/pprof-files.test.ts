import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { renderPprof } from "../../reports/pprof.js";
import { AFTER, BEFORE, profileOf } from "../support/explained-result.js";
import { folderWith } from "../support/files.js";
import { findProgram } from "../support/programs.js";

test("go tool pprof reads the time per request of a profile, and of the difference of two", () => {
  const cwd = folderWith({
    "main.pprof": renderPprof(profileOf({ ...BEFORE, "(anonymous)@src/a.js:1": 1 }, [900, 1100])),
    "branch.pprof": renderPprof(profileOf(AFTER, [300, 400, 200])),
  });
  /** Each function's own time, and its time with its callees. */
  const top = (...args) => {
    const { stdout, stderr } = spawnSync(
      findProgram("go"),
      ["tool", "pprof", "-top", "-unit=ms", ...args],
      { cwd, encoding: "utf8" },
    );
    expect(stderr).toBe("");
    expect(stdout).toContain("Type: cpu_per_request");
    const rows = stdout.matchAll(/^ *(\S+) +\S+% +\S+% +(\S+) +\S+% +(.+)$/gm);
    return Object.fromEntries([...rows].map(([, flat, cum, name]) => [name, [flat, cum]]));
  };
  expect(top("-lines", "branch.pprof")).toMatchObject({
    "uniqueTags src/tags.js:12": ["2ms", "5ms"],
    "orders src/app.js:3": ["0", "8.03ms"],
  });
  expect(top("-diff_base", "main.pprof", "branch.pprof")).toMatchObject({
    uniqueTags: ["1ms", "4ms"],
    "(anonymous in a.js)": ["-1ms", "-1ms"],
    cached: ["-2ms", "-2ms"],
    orders: ["0", "2.03ms"],
  });
});
