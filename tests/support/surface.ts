// What the code offers to its users, read from the code itself.
import { Command } from "commander";
import { COMMANDS } from "../../cli/program.js";
import {
  ORIGIN_METRICS,
  PATTERN_METRICS,
  RUN_METRICS,
  SERVER_METRICS,
} from "../../collectors/metric-names.js";
import { commandEnv } from "../../runner/stack/otel-variables.js";
import { toStackSettings } from "../../runner/stack/stack-settings.js";
import { request } from "../../scenarios/schema/request-schema.js";
import { scenarioFileSchema } from "../../scenarios/schema/scenario-schema.js";
import { builtinSettings } from "../../targets/settings.js";
import { filesUnder, textOf } from "./manual/pages.js";

export const commands = await Promise.all(
  Object.entries(COMMANDS).map(async ([name, { load }]) => {
    const command = new Command(name);
    (await load()).define(command);
    return command;
  }),
);

/** The map that a field holds, through any list, record, default or short form. */
function mapIn(schema) {
  const { type, innerType, element, valueType, in: input, out: output, options = [] } = schema.def;
  if (type === "object") return schema;
  const inner = [innerType, element, valueType, input, output, ...options].filter(Boolean);
  return inner.map(mapIn).find(Boolean);
}

/** Each field under the named maps. A map that stands in several places counts in the shallowest. */
export function fieldsUnder(roots) {
  const places = new Map(Object.entries(roots).map(([place, map]) => [map, place]));
  const fields = [];
  for (const [map, place] of places) {
    for (const [key, schema] of Object.entries(map.shape)) {
      const path = place ? `${place}.${key}` : key;
      fields.push({ place, key, path, schema });
      const inner = mapIn(schema);
      if (inner && !places.has(inner)) places.set(inner, path);
    }
  }
  return fields;
}

export const scenarioFields = fieldsUnder({
  "": scenarioFileSchema,
  requests: request,
  // `if` takes the same conditions.
  "requests.check.body": mapIn(mapIn(request.shape.check).shape.body),
  builtin: builtinSettings,
});

const SOURCE_FOLDERS = "cli collectors common load reports results runner scenarios targets".split(
  " ",
);
/** A constant, a prefix, and what proofload tells only its own processes. */
const NOT_FOR_USERS = [
  "PROOFLOAD_VERSION",
  "OTEL_EXPORTER_OTLP",
  "PROOFLOAD_PROFILER",
  "PROOFLOAD_SERVER_CONFIG",
  "TESTCONTAINERS_HOST_OVERRIDE",
];

function variablesIn(source) {
  const code = source.replace(/^\s*(\/\/|\/?\*|#).*/gm, "");
  const named = code.match(/(?<=\benv\.)[A-Z_]+\b|\b(PROOFLOAD|OTEL)_[A-Z_]*[A-Z]\b|\bTMPDIR\b/g);
  const destructured = [
    ...code.matchAll(/\{([^{}]*)\}(: NodeJS\.ProcessEnv| = (process\.)?env\b)/g),
  ];
  return [
    ...(named ?? []),
    ...destructured.flatMap(([, keys]) => keys.match(/(?<=(^|,)\s*)\w+/g) ?? []),
  ];
}

/** OpenTelemetry's forms for one signal count as the general one. */
export function environmentVariables() {
  const sources = SOURCE_FOLDERS.flatMap(filesUnder).filter((path) =>
    /(?<!\.test)\.ts$/.test(path),
  );
  const names = [...sources, "docker-compose.yml"].map(textOf).flatMap(variablesIn);
  // These put names together as they run.
  toStackSettings({ stack: true }, new Proxy({}, { get: (_, name) => void names.push(name) }));
  names.push(...Object.keys(commandEnv({}, {}, "http://127.0.0.1:4318")));
  names.push("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY");
  const general = names.map((name) => name.replace(/(?<=OTLP)_(TRACES|METRICS|LOGS)/, ""));
  return [...new Set(general)].filter((name) => !NOT_FOR_USERS.includes(name));
}

export const prometheusMetrics = [
  SERVER_METRICS,
  ORIGIN_METRICS,
  PATTERN_METRICS,
  RUN_METRICS,
].flatMap(Object.values);

/** What only one list has, so that a failure names it. */
export function differences(inCode, listed) {
  return {
    onlyInCode: [...new Set(inCode)].filter((each) => !listed.includes(each)),
    onlyListed: [...new Set(listed)].filter((each) => !inCode.includes(each)),
  };
}

export const NONE = { onlyInCode: [], onlyListed: [] };
