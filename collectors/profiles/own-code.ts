// Tells a service's own functions from those of its runtime and its libraries.
import { isAbsolute, relative, resolve } from "node:path";
import type { Frame } from "../../results/schema/result.js";
import { lastLineOf, readLines } from "./function-ends.js";
import type { RawFrame } from "./samples.js";

const MAX_NAME_LENGTH = 200;

/** Up to where a library's own name starts. */
const LIBRARY_FOLDER =
  /^(?:.*\/)?(?:node_modules|site-packages|dist-packages|vendor|pkg\/mod|gems|\.cargo\/registry\/src\/[^/]+)\/|^.*\/(?:lib(?:64)?\/(?:python\d[\d.]*t?|ruby\/[\d.]+)|Python\d+\/Lib|rustc\/\w+\/library)\//;
/** Node's and Python's built-in modules, a Go module's version, and compiled code. */
const LIBRARY_FILE = /^(?:node:|wasm:|<)|@v\d[^/]*\/|\.(?:so[.\d]*|dll|dylib)$/;
/** For profilers that give no files. */
const LIBRARY_NAME =
  /^(?:javax?|jakarta|jdk|sun|kotlinx?|scala|reactor|com[./](?:sun|google|fasterxml|zaxxer)|org[./](?:springframework|apache|eclipse|hibernate|slf4j|postgresql)|io[./](?:netty|vertx|quarkus|micronaut|opentelemetry)|System|Microsoft|runtime|syscall|internal|net|<?(?:std|core|alloc|tokio|hyper|axum|serde\w*))[./:!]|_\[k\]$/;
const QUALIFIED_NAME = /\w(?:[./]|::)\w/;
/** Go's `-trimpath` leaves these at the start of the standard library's files. */
const GO_STANDARD_FOLDER =
  /^(?:archive|bufio|bytes|cmp|compress|container|context|crypto|database|encoding|errors|fmt|hash|html|image|internal|io|iter|log|maps|math|mime|net|os|path|reflect|regexp|runtime|slices|sort|strconv|strings|sync|syscall|text|time|unicode|unique)\//;

/** The folder of Go's standard library, which is empty under `-trimpath`. Undefined for other languages. */
function goRootOf(frames: Iterable<RawFrame>): string | undefined {
  for (const { name, file } of frames) {
    const [, root] = /^((?:.*\/)?)(?:runtime|net\/http)\/\w+\.go$/.exec(file) ?? [];
    if (root !== undefined && /^(?:runtime|net\/http)\./.test(name)) return root;
  }
  return undefined;
}

/** Relative to the nearest of the folders, unless it lies far outside them. */
function relativeTo(folders: readonly string[], file: string): string {
  if (!isAbsolute(file)) return file;
  const paths = folders.map((folder) => relative(folder, file).replaceAll("\\", "/"));
  const near = paths.filter((path) => !path.startsWith("../../../"));
  return near.sort((a, b) => a.length - b.length)[0] ?? file;
}

function place(frame: RawFrame, folders: readonly string[], goRoot: string | undefined): Frame {
  const { name } = frame;
  const whole = frame.file.replaceAll("\\", "/");
  if (whole === "")
    return { ...frame, isOwn: QUALIFIED_NAME.test(name) && !LIBRARY_NAME.test(name) };
  const inGoRoot = goRoot !== undefined && whole.startsWith(goRoot) && whole.slice(goRoot.length);
  if (inGoRoot && (goRoot !== "" || GO_STANDARD_FOLDER.test(inGoRoot)))
    return { ...frame, file: inGoRoot, isOwn: false };
  const file = relativeTo(folders, whole);
  // The service itself may be installed in such a folder, so only the path within its own counts.
  const judged = file.startsWith("../") ? whole : file;
  if (LIBRARY_FOLDER.test(judged))
    return { ...frame, file: judged.replace(LIBRARY_FOLDER, ""), isOwn: false };
  return { ...frame, file, isOwn: !LIBRARY_FILE.test(file) };
}

/** Each frame as it is stored. `folders` are the names of the one in which the server runs. */
export function placeFrames(
  frames: ReadonlySet<RawFrame>,
  folders: readonly string[],
  scrub: (text: string) => string,
): Map<RawFrame, Frame> {
  const goRoot = goRootOf(frames);
  const sources = new Map<string, string[]>();
  const linesOf = (file: string): string[] => {
    const lines = sources.get(file) ?? readLines(resolve(folders[0] ?? "", file));
    sources.set(file, lines);
    return lines;
  };
  return new Map(
    [...frames].map((raw) => {
      const { name, file, isOwn } = place(raw, folders, goRoot);
      const line = Number.isSafeInteger(raw.line) ? Math.max(0, raw.line) : 0;
      const stored = {
        name: scrub(name).slice(0, MAX_NAME_LENGTH),
        file: scrub(file).slice(-MAX_NAME_LENGTH),
      };
      const lastLine = isOwn && line > 0 ? lastLineOf(linesOf(raw.file), line) : undefined;
      return [raw, { ...stored, line, isOwn, ...(lastLine && { lastLine }) }];
    }),
  );
}
