// Compiles the package into dist/, and puts beside the code the files that it reads when it runs.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { build } from "rolldown";

const require = createRequire(import.meta.url);
const inPackage = (name, path) => join(dirname(require.resolve(`${name}/package.json`)), path);
const read = (path) => readFileSync(path, "utf8");

rmSync("dist", { recursive: true, force: true });
const compiler = spawnSync(process.execPath, [inPackage("typescript", "bin/tsc"), "-p", "."], {
  stdio: "inherit",
});
if (compiler.status !== 0) process.exit(1);
chmodSync("dist/cli/main.js", 0o755);
cpSync("scenarios/catalogue", "dist/scenarios/catalogue", { recursive: true });

// Every report carries a copy of uPlot, and so its licence.
await build({
  input: "reports/html/browser/main.ts",
  output: {
    file: "dist/reports/html/page.js",
    format: "iife",
    minify: true,
    postBanner: `/*! Includes uPlot.\n${read(inPackage("uplot", "LICENSE"))}*/`,
  },
});
const styles = [inPackage("uplot", "dist/uPlot.min.css"), "reports/html/page.css"];
writeFileSync("dist/reports/html/page.css", styles.map(read).join("\n"));
