import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** Integration tests need the real program, and fail without it. */
export function findProgram(...names) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  const path = names.flatMap((name) => folders.map((each) => join(each, name))).find(existsSync);
  if (path) return path;
  throw new Error(`${names[0]} is not installed. .ci/run lists the packages that the tests need.`);
}
