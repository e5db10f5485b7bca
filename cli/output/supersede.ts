// An older run's files are renamed, so that no script takes them for the new run's and none is lost.
import { open, readdir, rename, rm } from "node:fs/promises";
import { basename, join } from "node:path";
import { DRAFT_SUFFIX, RESULT_FILE } from "../../results/store.js";
import { LOCK_NAME, lockFolder } from "./folder-lock.js";

export const REPORT_FILE = "report.html";
export const SUPERSEDED_SUFFIX = ".previous";
const HEAD_BYTES = 64 * 1024;

/** The names of proofload's files, each with a pattern near its start that proves who wrote it. */
const OWN_FILES: [name: RegExp, content: RegExp][] = [
  [/^result\.json$/, /"(formatVersion|proofloadVersion)":/],
  [/^report\.html$/, / · proofload<\/title>/],
  [/\.log$/, /^--- started at \d{4}-\S+Z ---\n/],
  // The comment in its gzip header.
  [/\.pprof$/, /^.{10}proofload\0/s],
];

async function headOf(path: string): Promise<string> {
  const file = await open(path).catch(() => undefined);
  const read = await file?.read(Buffer.alloc(HEAD_BYTES)).finally(() => file.close());
  return read?.buffer.toString("utf8", 0, read.bytesRead) ?? "";
}

/** It also clears the drafts of a run that was killed. */
export async function supersedeFiles(folder: string): Promise<void> {
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    const finalName = entry.name.replace(DRAFT_SUFFIX, "");
    const [, content] = OWN_FILES.find(([name]) => name.test(finalName)) ?? [];
    if (!content || !(entry.isFile() || entry.isSymbolicLink())) continue;
    if (finalName !== entry.name) await rm(path, { force: true });
    else if (content.test(await headOf(path).catch(() => ""))) {
      await rename(path, path + SUPERSEDED_SUFFIX);
    }
  }
}

/** A file that proofload did not write must not be lost to one of the same name. */
export async function keepIfForeign(path: string): Promise<void> {
  const [, content] = OWN_FILES.find(([name]) => name.test(basename(path))) ?? [];
  const head = await headOf(path).catch(() => "");
  if (head !== "" && !content?.test(head)) await rename(path, `${path}.original`);
}

const namesIn = (folder: string): Promise<string[]> => readdir(folder).catch(() => []);

/** A subfolder that is not named after its scenario is the user's copy, perhaps a baseline. */
async function isNamedAfterScenario(folder: string): Promise<boolean> {
  const head = await headOf(join(folder, RESULT_FILE)).catch(() => "");
  return /"scenario": ?"([^"]*)"/.exec(head)?.[1] === basename(folder);
}

/** Includes the subfolders of a run of several scenarios. Call it with the folder locked. */
export async function supersedeRun(folder: string): Promise<void> {
  const names = await namesIn(folder);
  const heldSeveral = names.includes(REPORT_FILE) && !names.includes(RESULT_FILE);
  await supersedeFiles(folder);
  for (const path of names.map((name) => join(folder, name))) {
    const inside = await namesIn(path);
    const isAnotherRuns =
      inside.some((name) => LOCK_NAME.test(name)) || (inside.includes(REPORT_FILE) && !heldSeveral);
    if (inside.includes(RESULT_FILE) && !isAnotherRuns && (await isNamedAfterScenario(path)))
      await supersedeFiles(path);
  }
}

/** Ignores errors: if the command gets as far as opening its folder, it reports them then. */
export async function trySuperseding(folder: string, supersede = supersedeRun): Promise<void> {
  const unlock = await lockFolder(folder).catch(() => undefined);
  if (unlock) await supersede(folder).then(unlock, unlock);
}
