import type { RepeatedRequest } from "../../results/schema/load-update.js";

const MOST_BODY_CHARACTERS = 2000;
const MOST_LINE_CHARACTERS = 4000;
/** A terminal or a report would act on these, or drop them. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/u;
const PRINTF_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** For a POSIX shell. */
function quote(word: string): string {
  return /^[\w%+,./:@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function forPrintf(text: string): string {
  const inOctal = (character: string): string =>
    [...Buffer.from(character)].map((byte) => `\\0${byte.toString(8).padStart(3, "0")}`).join("");
  return text
    .replaceAll("\\", "\\\\")
    .replace(new RegExp(UNPRINTABLE, "gu"), (each) => PRINTF_ESCAPES[each] ?? inOctal(each));
}

function methodOptions({ method, body }: RepeatedRequest): string[] {
  if (method === "HEAD" && body === undefined) return ["--head"];
  // Left to itself, curl also changes the method after a redirect as proofload does.
  return method === (body === undefined ? "GET" : "POST") ? [] : ["-X", method];
}

function headerOptions({ origin, headers, body }: RepeatedRequest): string[] {
  const has = (wanted: string): boolean => headers.some(([name]) => name === wanted);
  const own = headers
    .filter(([name, value]) => name !== "host" || (origin && !origin.endsWith(`//${value}`)))
    .map(([name, value]) => (value === "" ? `${name};` : `${name}: ${value}`));
  // Without a value, curl leaves out a header that it would add by itself.
  const unwanted = ["accept", ...(body === undefined ? [] : ["content-type"])]
    .filter((name) => !has(name))
    .map((name) => `${name}:`);
  return [
    ...(has("accept-encoding") ? ["--compressed"] : []),
    ...[...own, ...unwanted].flatMap((header) => ["-H", header]),
  ];
}

function bodyOptions({ body }: RepeatedRequest): { options: string[]; input?: string } {
  if (body === undefined) return { options: [] };
  if (body === null || body.length > MOST_BODY_CHARACTERS)
    return { options: ["--data-binary", "@{{body}}"] };
  if (!UNPRINTABLE.test(body)) return { options: ["--data-raw", body] };
  return { options: ["--data-binary", "@-"], input: forPrintf(body) };
}

/** One line that sends the request again. Null if it would be too long to read. */
export function curlLineOf(request: RepeatedRequest): string | null {
  const url = request.origin + request.path;
  const { options, input } = bodyOptions(request);
  const words = [
    ...["curl", "-i", ...methodOptions(request), url],
    ...(/[[\]{}]/.test(url) ? ["--globoff"] : []),
    ...(/\/\.\.?(\/|\?|$)/.test(request.path) ? ["--path-as-is"] : []),
    ...[...request.options, ...headerOptions(request), ...options],
  ];
  const pipe = input === undefined ? "" : `printf %b ${quote(input)} | `;
  const line = pipe + words.map(quote).join(" ");
  return line.length > MOST_LINE_CHARACTERS ? null : line;
}
