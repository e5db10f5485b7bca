import { execFileSync } from "node:child_process";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { folderWith, ROOT } from "./files.js";

export const git = (cwd, ...args) =>
  execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.invalid", ...args], {
    cwd,
    encoding: "utf8",
  });

/** A new repository with the working tree's files, committed or not, and nothing built. */
export function freshCheckout() {
  const copy = folderWith();
  const files = git(ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0")) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(copy, file));
  }
  git(copy, "init", "--quiet");
  git(copy, "add", ".");
  git(copy, "commit", "--quiet", "--message", "Copy the project");
  return copy;
}
