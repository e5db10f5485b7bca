import { randomBytes } from "node:crypto";
import { mkdir, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { ZodType } from "zod";
import { fileFault, InputError } from "../common/input-error.js";
import { formatQuantity } from "../common/quantities.js";
import { readTextFile, unreadableFile } from "../common/text-file.js";
import { FORMAT_VERSION } from "../common/version.js";
import { sum } from "./aggregate/counts.js";
import { checkConsistency, Damage } from "./consistency.js";
import { parseInParts, stringifyInParts } from "./large-json.js";
import { compacted, mostReadableBytes } from "./result-size.js";
import type { Result } from "./schema/result.js";

export const RESULT_FILE = "result.json";
export const DRAFT_SUFFIX = /\.[\da-f]{8}\.tmp$/;
/** A larger file is read in parts, and must be UTF-8. */
const MOST_BYTES_READ_AT_ONCE = 256e6;
/** Of named requests and timeline points, about 30 MB. With more, a round takes one line. */
const MOST_INDENTED_ENTRIES = 30_000;
const RENAME_TRIES = 10;
const RENAME_PAUSE_MS = 100;

/** On Windows a file cannot be renamed or replaced while a virus scanner has it open. */
async function renameWithRetries(
  from: string,
  to: string,
  triesLeft = RENAME_TRIES,
): Promise<void> {
  await rename(from, to).catch(async (error: NodeJS.ErrnoException) => {
    if (triesLeft <= 1 || !["EPERM", "EBUSY", "EACCES"].includes(error.code ?? "")) throw error;
    await sleep(RENAME_PAUSE_MS);
    await renameWithRetries(from, to, triesLeft - 1);
  });
}

export const draftPathOf = (path: string): string =>
  `${path}.${randomBytes(4).toString("hex")}.tmp`;

/** A reader sees the old file or the whole new one, whenever the writer dies. */
export async function writeAtomically(
  path: string,
  content: string | Iterable<string> | Uint8Array,
): Promise<void> {
  const draftPath = draftPathOf(path);
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(draftPath, content, { flush: true });
    await renameWithRetries(draftPath, path);
  } catch (error) {
    await rm(draftPath, { force: true }).catch(() => undefined);
    throw new InputError(`Cannot write ${path}: ${fileFault(error)}. Choose another place.`);
  }
}

/** The JSON of a result or a list of them, in parts, since it may be too long for one string. */
export function stringifyResults(shown: Result | Result[]): Iterable<string> {
  const streams = [shown]
    .flat()
    .flatMap(({ variants }) => variants.flatMap(({ rounds }) => rounds))
    .flatMap((round) => round.streams);
  const entries = sum(
    streams,
    ({ namedRequests, timeline }) => namedRequests.length + timeline.length,
  );
  return stringifyInParts(shown, entries <= MOST_INDENTED_ENTRIES);
}

export function writeResult(path: string, result: Result): Promise<void> {
  return writeAtomically(path, stringifyResults(result));
}

async function readJson(path: string): Promise<unknown> {
  const { size: sizeBytes = 0 } = (await stat(path).catch(() => undefined)) ?? {};
  const isLarge = sizeBytes > MOST_BYTES_READ_AT_ONCE;
  if (isLarge && sizeBytes > mostReadableBytes()) {
    const heapMb = Math.ceil((3 * sizeBytes) / 1e9) * 1000;
    throw new InputError(
      `${path} is ${formatQuantity(sizeBytes, "bytes")}, which is too much for Node's heap here. Set NODE_OPTIONS=--max-old-space-size=${heapMb}.`,
    );
  }
  try {
    return isLarge
      ? await parseInParts(path)
      : JSON.parse(readTextFile(path, MOST_BYTES_READ_AT_ONCE));
  } catch (error) {
    if (error instanceof InputError) throw error;
    if (!(error instanceof SyntaxError)) throw unreadableFile(path, error);
    const cause = error.message.split("\n")[0];
    throw new InputError(`${path} is not JSON (${cause}). Name a run's result.json.`);
  }
}

type Unchecked = { variants?: ({ rounds?: unknown } | null)[] };

/** A round at a time, since the validator's copy of them all would take several times the memory. */
async function validate(json: Unchecked, path: string): Promise<Result> {
  // A run only writes results, and should not pay for building their schema.
  const { resultSchema } = await import("./schema/result-schema.js");
  const { roundSchema } = await import("./schema/variant.js");
  const parse = <Value>(schema: ZodType<Value>, value: unknown, place: PropertyKey[]): Value => {
    const { data, error } = schema.safeParse(value);
    if (!error) return data;
    const { path: inner = [], message = "" } = error.issues[0] ?? {};
    throw new Damage([...place, ...inner].join("."), message).toInputError(path);
  };
  const roundsByVariant = (Array.isArray(json.variants) ? json.variants : []).map(
    (variant): unknown[] => (Array.isArray(variant?.rounds) ? variant.rounds.splice(0) : []),
  );
  const result = parse(resultSchema, json, []);
  if (result.variants.length === 0 && result.checks.length === 0)
    throw new Damage("variants", "it is empty").toInputError(path);
  for (const [index, { rounds }] of result.variants.entries()) {
    const unchecked = roundsByVariant[index] ?? [];
    while (unchecked.length > 0) {
      const place = ["variants", index, "rounds", rounds.length];
      rounds.push(compacted(parse(roundSchema, unchecked.shift(), place)));
    }
  }
  return result;
}

/** The result file that a file or a folder stands for. */
export async function resultPathOf(fileOrFolder: string): Promise<string> {
  const isFolder = (await stat(fileOrFolder).catch(() => undefined))?.isDirectory();
  return isFolder ? join(fileOrFolder, RESULT_FILE) : fileOrFolder;
}

/** Takes a result file, or the folder that holds its result.json. */
export async function readResult(fileOrFolder: string): Promise<Result> {
  const path = await resultPathOf(fileOrFolder);
  const json = await readJson(path);
  const version = (json as { formatVersion?: unknown } | null)?.formatVersion;
  if (typeof version !== "number") {
    throw new InputError(`${path} has no formatVersion. Name a run's result.json.`);
  }
  if (version > FORMAT_VERSION) {
    throw new InputError(
      `${path} has format version ${version}, and this proofload reads up to ${FORMAT_VERSION}. Upgrade proofload.`,
    );
  }
  const result = await validate(json as Unchecked, path);
  checkConsistency(result, path);
  return result;
}
