import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { freshCheckout } from "../support/checkout.js";
import { startProgram } from "../support/cli.js";
import { folderWith } from "../support/files.js";

async function npm(cwd, ...args) {
  const flags = ["--no-audit", "--no-fund", "--prefer-offline", "--loglevel=warn"];
  const { code, stdout, stderr } = await startProgram("npm", [...args, ...flags], { cwd }).finished;
  expect(code, stderr).toBe(0);
  expect(stderr).not.toContain("EBADENGINE");
  return stdout;
}

async function expectToRunOnceInstalled(source) {
  const cwd = folderWith({ "package.json": "{}" });
  await npm(cwd, "install", source);
  const program = join(cwd, "node_modules/.bin/proofload");
  const { code, stdout } = await startProgram(program, ["run", "thundering-herd"], { cwd })
    .finished;
  expect(stdout).toContain("thundering-herd: passed");
  expect(code).toBe(0);
  const script = join(cwd, "node_modules/.bin/proofload-compare-commits");
  expect((await startProgram(script, ["--help"]).finished).stdout).toContain("--base REF");
  expect(existsSync(join(cwd, /Report: (.*)/.exec(stdout)[1]))).toBe(true);
}

test("npm ci builds, and the packed tarball runs elsewhere", async () => {
  const checkout = freshCheckout();
  await npm(checkout, "ci");
  expect(existsSync(join(checkout, "dist/cli/main.js"))).toBe(true);
  const tarball = (await npm(checkout, "pack")).trim().split("\n").at(-1);
  await expectToRunOnceInstalled(join(checkout, tarball));
}, 600_000);

test("it installs from a git URL", async () => {
  await expectToRunOnceInstalled(`git+${pathToFileURL(freshCheckout())}`);
}, 600_000);
