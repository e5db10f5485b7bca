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

/** Only from this machine's files, or from the URL itself. A map that cannot be read leaves the compiled names. */
function loadMap(scriptUrl: string, mapUrl: string): LoadedMap | undefined {
  try {
    const script = isAbsolute(scriptUrl) ? pathToFileURL(scriptUrl) : new URL(scriptUrl);
    const url = new URL(mapUrl, script);
    const isInline = url.protocol === "data:";
    if (!isInline && !(statSync(url).isFile() && statSync(url).size <= MAX_MAP_BYTES))
      return undefined;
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

function mapped(frame: Runtime.CallFrame, { map, baseUrl }: LoadedMap): RawFrame | undefined {
  const { functionName, lineNumber, columnNumber } = frame;
  const entry = map.findEntry(lineNumber, columnNumber);
  if (!("originalSource" in entry) || !entry.originalSource) return undefined;
  const { originalSource: source, originalLine } = entry;
  // V8 points at the parameters, and a minified name stands just before them.
  const atName = map.findEntry(lineNumber, columnNumber - functionName.length);
  const isMinified = functionName !== "" && functionName.length <= LONGEST_MINIFIED_NAME;
  const ownName = isMinified && "name" in atName && atName.name;
  return {
    name: typeof ownName === "string" ? ownName : functionName,
    file: BUNDLER_PREFIX.test(source)
      ? source.replace(BUNDLER_PREFIX, "")
      : toPath(URL.parse(source, baseUrl.href)?.href ?? source),
    line: originalLine + 1,
  };
}

/** Gives V8's functions as their authors wrote them. Each map is read once. */
export class SourceMaps {
  private readonly loaded = new Map<string, LoadedMap | undefined>();

  frameOf(frame: Runtime.CallFrame, mapUrl: string | undefined): RawFrame {
    const { functionName, url, lineNumber } = frame;
    const key = `${url} ${mapUrl}`;
    if (mapUrl && !this.loaded.has(key)) this.loaded.set(key, loadMap(url, mapUrl));
    const map = this.loaded.get(key);
    const { name, file, line } = (map && mapped(frame, map)) ?? {
      name: functionName,
      file: toPath(url),
      line: Math.max(0, lineNumber + 1),
    };
    return { name: name || "(anonymous)", file, line };
  }
}
