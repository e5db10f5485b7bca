import { resolve } from "node:path";
import { InputError } from "../results/input-error.js";
import {
  type FieldPath,
  formatPath,
  isPlainMap,
  type PlainMap,
  type ScenarioSource,
} from "./source.js";

/** Values as typed on the command line. They pass the same checks as a file's. */
export interface Overrides {
  rate?: string;
  arrivals?: string;
  duration?: string;
  connections?: string;
  requests?: string;
  method?: string;
  header?: string[];
  body?: string;
  timeout?: string;
  keepAlive?: boolean;
  insecure?: boolean;
  cacert?: string;
  rounds?: string;
  warmup?: string;
  seed?: string;
  traceSample?: string;
  threshold?: string[];
  url?: string;
}

type SetField = (flag: string, path: FieldPath, value: unknown) => void;

const listIn = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const mapIn = (value: unknown): PlainMap => (isPlainMap(value) ? value : {});

function parseHeaderFlags(lines: readonly string[]): Map<string, string> {
  const headers = new Map<string, string>();
  for (const line of lines) {
    const colon = line.indexOf(":");
    if (colon < 1)
      throw new InputError(`--header: a header needs a name and a colon. Write -H 'name: value'.`);
    const name = line.slice(0, colon).trim().toLowerCase();
    const values = [headers.get(name), line.slice(colon + 1).trim()].filter(
      (value) => value !== undefined,
    );
    headers.set(name, values.join(name === "cookie" ? "; " : ", "));
  }
  return headers;
}

/** These flags describe one stream or one request, and are refused where there are several. */
function shapeOnlyStream(overrides: Overrides, traffic: unknown[], set: SetField): void {
  const { rate, arrivals, duration, connections, requests, method, body } = overrides;
  const refuse = (flag: string, what: string): never => {
    throw new InputError(
      `${flag}: this scenario has several ${what}. Edit a copy of its file instead.`,
    );
  };
  for (const [flag, key, value] of [
    ["--rate", "rate", rate],
    ["--arrivals", "arrivals", arrivals],
    ["--duration", "duration", duration],
    ["--connections", "connections", connections],
    ["--requests", "count", requests],
  ] as const) {
    if (value !== undefined && traffic.length > 1) refuse(flag, "streams");
    set(flag, ["traffic", 0, key], value);
  }
  const requestCount = listIn(mapIn(traffic[0]).requests).length;
  for (const [key, value] of Object.entries({ method, body })) {
    if (value !== undefined && (traffic.length > 1 || requestCount > 1))
      refuse(`--${key}`, "requests");
    set(`--${key}`, ["traffic", 0, "requests", 0, key], value);
  }
}

function adjustEveryStream(overrides: Overrides, traffic: unknown[], set: SetField): void {
  const headers = parseHeaderFlags(overrides.header ?? []);
  traffic.map(mapIn).forEach((stream, index) => {
    for (const [name, value] of headers) {
      for (const holder of [stream, ...listIn(stream.requests).map(mapIn)]) {
        const own = mapIn(holder.headers);
        for (const key of Object.keys(own)) if (key.toLowerCase() === name) delete own[key];
      }
      set("--header", ["traffic", index, "headers", name], value);
    }
    if ("slow" in stream) return;
    set("--timeout", ["traffic", index, "timeout"], overrides.timeout);
    if (overrides.keepAlive === false)
      set("--no-keep-alive", ["traffic", index, "keepAlive"], false);
  });
}

/** Claims about variants and metrics that the URL replaces cannot be judged, and are left out aloud. */
function reaim(data: PlainMap, url: string, set: SetField): string[] {
  const names = Object.keys(mapIn(data.variants));
  const [kept = "main"] = names.length === 1 ? names : [];
  const gone = [...(names.length > 1 ? names : []), ...Object.keys(mapIn(data.observe))];
  const isLost = (text: unknown): boolean =>
    String(text)
      .split(/[^\w-]+/)
      .some((word) => [...gone, "cpu_per_request", "memory"].includes(word));
  const thresholds = listIn(data.thresholds);
  const lost = thresholds.filter(isLost);
  if (lost.length > 0) data.thresholds = thresholds.filter((text) => !isLost(text));
  delete data.observe;
  delete data.finding;
  set("--url", ["variants"], { [kept]: { url } });
  return lost.length === 0
    ? []
    : [`--url replaced the variants, so these thresholds were not judged: ${lost.join("; ")}.`];
}

export function applyOverrides(source: ScenarioSource, overrides: Overrides): ScenarioSource {
  // Through JSON, so that what YAML aliases share is changed in one place only.
  const data: PlainMap = JSON.parse(JSON.stringify(source.data));
  const flags: { path: FieldPath; flag: string }[] = [];
  const set: SetField = (flag, path, value) => {
    if (value === undefined) return;
    let holder: unknown = data;
    path.forEach((key, depth) => {
      if (typeof holder !== "object" || holder === null) return;
      const fields = holder as PlainMap;
      if (depth === path.length - 1) fields[key] = value;
      else holder = fields[key] ??= typeof path[depth + 1] === "number" ? [] : {};
    });
    flags.push({ path, flag });
  };

  const notes = overrides.url === undefined ? [] : reaim(data, overrides.url, set);
  shapeOnlyStream(overrides, listIn(data.traffic), set);
  adjustEveryStream(overrides, listIn(data.traffic), set);
  set("--rounds", ["rounds"], overrides.rounds);
  set("--warmup", ["warmup"], overrides.warmup);
  set("--seed", ["seed"], overrides.seed);
  set("--trace-sample", ["traceSample"], overrides.traceSample);
  set("--insecure", ["tls", "insecure"], overrides.insecure);
  set("--cacert", ["tls", "ca"], overrides.cacert && resolve(overrides.cacert));
  for (const text of overrides.threshold ?? []) {
    set("--threshold", ["thresholds", listIn(data.thresholds).length], text);
  }

  const placeOf = (path: FieldPath): string => {
    const flagged = flags.find((each) => each.path.every((key, depth) => key === path[depth]));
    if (flagged)
      return flagged.flag === "--header" ? `--header ${formatPath(path.slice(-1))}` : flagged.flag;
    // Leaving thresholds out moves the others up the list, but not in the file.
    const original = path[0] === "thresholds" && listIn(data.thresholds)[Number(path[1])];
    const index = listIn(source.data.thresholds).indexOf(original);
    return source.placeOf(index < 0 ? path : ["thresholds", index]);
  };
  return { ...source, data, placeOf, notes: [...source.notes, ...notes] };
}
