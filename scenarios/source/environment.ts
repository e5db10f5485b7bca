import { formatQuantity } from "../../common/quantities.js";
import { variablePrefixOf } from "../faults.js";
import type { InputDiagnostics } from "../input-diagnostics.js";
import { isPick, PLAIN_WORD } from "../redaction.js";
import { MAX_EXPANDED_BYTES } from "./plain-data.js";
import { isExpectedValue, keysInRequest } from "./request-keys.js";
import { type FieldPath, mapIn, mapLeaves, type PlainMap } from "./source.js";

/** `${NAME}` or `${NAME:-default}`. One more `$` in front makes it plain text. */
const REFERENCE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^{}]*))?\}/g;
const SENT_KEYS = ["path", "headers", "body", "json", "form", "multipart", "messages"];
const SCHEME = /^\w+:\/\//;
const ORIGIN = /^(?:\w+:\/\/)?[^/?#]*/;

export type Variables = Record<string, string>;

/** Plain text and the variables' values. As in a shell, a default also stands in for an empty value. */
export function splitReferences(
  text: string,
  env: Partial<Variables>,
): (string | { name: string; value: string | undefined })[] {
  const parts: ReturnType<typeof splitReferences> = [];
  let from = 0;
  for (const { 0: whole, 1: isEscaped, 2: name = "", 3: fallback, index } of text.matchAll(
    REFERENCE,
  )) {
    const value = (Object.hasOwn(env, name) && env[name]) || undefined;
    const plain = isEscaped ? whole.slice(1) : value === undefined ? fallback : undefined;
    parts.push(text.slice(from, index), plain ?? { name, value });
    from = index + whole.length;
  }
  return [...parts, text.slice(from)];
}

/** For text that must be sent literally. */
export function escapeReferences(text: string): string {
  return text.replace(REFERENCE, (whole) => `$${whole}`);
}

/** Variables in what is sent are filled in during planning, each encoded for its place in the request. */
function isSent(path: FieldPath): boolean {
  const [key, ...within] = keysInRequest(path) ?? [];
  if (key === "multipart") return within.length < 2 || within[1] === "text";
  if (isExpectedValue([`${key}`, ...within])) return key === "if" || within[0] !== "status";
  return SENT_KEYS.includes(`${key}`);
}

/** The shell expands a command's variables, such as `$PORT`. The other fields are prose or PromQL. */
function isLeftAlone([top, , key]: FieldPath): boolean {
  if (top === "variants") return ["command", "profileCommand", "needs"].includes(`${key}`);
  if (top === "events") return key === "run" || key === "undo";
  return top === "description" || top === "finding" || top === "observe";
}

/** Of a URL, the host is needed to read a result. What a variable put after it may be a secret. */
function secretsInUrl(url: string, values: string[]): string[] {
  const rest = url.replace(ORIGIN, "");
  return values
    .map((value) =>
      url.startsWith(value) || SCHEME.test(value) ? value.replace(ORIGIN, "") : value,
    )
    .filter((value) => rest.includes(value))
    .flatMap((value) => {
      // A request's own path goes between the URL's path and its query, and its name has no query.
      const path = value.replace(/[?#].*/s, "").replace(/^\/|\/$/g, "");
      const query = /\?[^#]*/.exec(value)?.[0] ?? "";
      const segments = path.split("/").filter((segment) => !PLAIN_WORD.test(segment));
      return [value.replace(/^\/|\/$/g, ""), path, query.slice(1), ...segments];
    });
}

/** A proxy's address is known only at the launch, so a variant's `env` keeps its references to it. */
function proxyReferencesIn({ dependencies }: PlainMap): Variables {
  const names = Object.keys(mapIn(dependencies)).flatMap((name) =>
    ["HOST", "PORT"].map((part) => `${variablePrefixOf(name)}_${part}`),
  );
  return Object.fromEntries(names.map((name) => [name, `\${${name}}`]));
}

const choicesIn = (value: string): string[] => value.split(/[(),]/).map((each) => each.trim());

export interface Environment {
  /** The scenario with its settings filled in. What is sent still holds its references. */
  data: PlainMap;
  /** The values of those references. */
  variables: Variables;
  secrets: string[];
}

export function readEnvironment(
  written: PlainMap,
  env: NodeJS.ProcessEnv,
  diagnostics: InputDiagnostics,
): Environment {
  const variables: Variables = {};
  const secrets: string[] = [];
  const unset: FieldPath[] = [];
  let filledBytes = 0;
  const envOfServers = { ...env, ...proxyReferencesIn(written) };
  const data = mapLeaves(written, (text, path) => {
    if (typeof text !== "string" || isLeftAlone(path)) return text;
    const isOfServer = path[0] === "variants" && path[2] === "env";
    const parts = splitReferences(text, isOfServer ? envOfServers : env);
    const used = parts.filter((part) => typeof part !== "string");
    for (const { name, value } of used) {
      if (value !== undefined) continue;
      diagnostics.add(
        path,
        `The environment variable ${name} is not set, or is empty. Set it, give a default as in \${${name}:-text}, or write $\${${name}} to send it as it is.`,
      );
      if (!isSent(path)) unset.push(path);
    }
    for (const { value = "" } of used) filledBytes += value.length;
    if (filledBytes > MAX_EXPANDED_BYTES) {
      diagnostics.add(
        path,
        `The values of the environment variables add up to over ${formatQuantity(MAX_EXPANDED_BYTES, "bytes")} at this point. Refer to them less often, or use smaller ones.`,
      );
      throw diagnostics.toError();
    }
    const values = [...new Set(used.flatMap(({ value }) => value ?? []))];
    if (isSent(path)) {
      for (const { name, value = "" } of used) variables[name] = value;
      secrets.push(...values);
      return text;
    }
    const filled = parts.map((part) => (typeof part === "string" ? part : part.value)).join("");
    if (path[2] === "args") secrets.push(...values);
    else if (isPick(path, filled)) secrets.push(...values.flatMap(choicesIn));
    else if (path.at(-1) === "url" || SCHEME.test(filled)) {
      const inUrl = secretsInUrl(filled, values);
      secrets.push(...inUrl);
      diagnostics.hide(inUrl);
    }
    return filled;
  });
  for (const path of unset) diagnostics.markInvalid(path);
  return { data, variables, secrets: [...new Set(secrets)] };
}
