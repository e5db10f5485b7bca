import { readFileSync, statSync } from "node:fs";
import type { Runtime } from "node:inspector";
import { SourceMap } from "node:module";
import { isAbsolute } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { RawFrame } from "../samples.js";

const MAX_MAP_BYTES = 100e6;
/** A longer name is not a minifier's. */
const LONGEST_MINIFIED_NAME = 3;
/** webpack names a source `webpack://app/./src/a.ts`, from the project's folder. */
const BUNDLER_PREFIX = /^webpack:\/\/[^/]*\/(?:\.\/)?/;

const DECLARATION = /\b(?:const|let|var) ([\w$]+)(?::[^=]+)? = (?:async )?(?:function ?)?$/;

interface LoadedMap {
  map: SourceMap;
  /** What its sources are relative to. */
  baseUrl: URL;
}

function toPath(url: string): string {
  try {
    return fileURLToPath(url);
  } catch {
    return url;
  }
}

function isReadable(path: string | URL): boolean {
  const file = statSync(path);
  return file.isFile() && file.size <= MAX_MAP_BYTES;
}

/** Only from this machine's files, or from the URL itself. A map that cannot be read leaves the compiled names. */
function loadMap(scriptUrl: string, mapUrl: string): LoadedMap | undefined {
  try {
    const script = isAbsolute(scriptUrl) ? pathToFileURL(scriptUrl) : new URL(scriptUrl);
    const url = new URL(mapUrl, script);
    const isInline = url.protocol === "data:";
    if (!isInline && !isReadable(url)) return undefined;
    const bytes = isInline
      ? Buffer.from(mapUrl.replace(/^[^,]*,/, ""), "base64")
      : readFileSync(url);
    const payload = JSON.parse(bytes.toString());
    const root = payload.sourceRoot ? payload.sourceRoot.replace(/\/?$/, "/") : "";
    return { map: new SourceMap(payload), baseUrl: new URL(root, isInline ? script : url) };
  } catch {
    return undefined;
  }
}

/** tsx wraps `const quote = () => …` in a call, which leaves V8 without its name. */
function declaredName(file: string, line: number, column: number): string {
  try {
    if (!isAbsolute(file) || !isReadable(file)) return "";
    const text = readFileSync(file, "utf8").split("\n", line + 1)[line] ?? "";
    return DECLARATION.exec(text.slice(0, column).slice(-200))?.[1] ?? "";
  } catch {
    return "";
  }
}

function mapped(frame: Runtime.CallFrame, { map, baseUrl }: LoadedMap): RawFrame | undefined {
  const { functionName, lineNumber, columnNumber } = frame;
  const entry = map.findEntry(lineNumber, columnNumber);
  if (!("originalSource" in entry) || !entry.originalSource) return undefined;
  const { originalSource: source, originalLine } = entry;
  // V8 points at the parameters, and a minified name stands just before them.
  const atName = map.findEntry(lineNumber, columnNumber - functionName.length);
  const isMinified = functionName !== "" && functionName.length <= LONGEST_MINIFIED_NAME;
  const ownName = isMinified && "name" in atName && atName.name;
  const file = BUNDLER_PREFIX.test(source)
    ? source.replace(BUNDLER_PREFIX, "")
    : toPath(URL.parse(source, baseUrl.href)?.href ?? source);
  const name = typeof ownName === "string" ? ownName : functionName;
  return {
    name: name || declaredName(file, originalLine, entry.originalColumn),
    file,
    line: originalLine + 1,
  };
}

/** Gives V8's functions as their authors wrote them. Each map is read once, and each function looked up once. */
export class SourceMaps {
  private readonly loaded = new Map<string, LoadedMap | undefined>();
  private readonly frames = new Map<string, RawFrame>();

  frameOf(frame: Runtime.CallFrame, mapUrl: string | undefined): RawFrame {
    const key = `${frame.url} ${frame.lineNumber} ${frame.columnNumber} ${frame.functionName}`;
    const known = this.frames.get(key) ?? this.lookUp(frame, mapUrl);
    this.frames.set(key, known);
    return known;
  }

  private lookUp(frame: Runtime.CallFrame, mapUrl: string | undefined): RawFrame {
    const { functionName, url, lineNumber } = frame;
    if (mapUrl && !this.loaded.has(url)) this.loaded.set(url, loadMap(url, mapUrl));
    const map = this.loaded.get(url);
    const { name, file, line } = (map && mapped(frame, map)) ?? {
      name: functionName,
      file: toPath(url),
      line: Math.max(0, lineNumber + 1),
    };
    return { name: name || "(anonymous)", file, line };
  }
}
