import { unescape as percentDecode } from "node:querystring";
import { decodeEntity } from "./html-entities.js";

/** Percent-encoding, the escapes of JSON and JavaScript, and HTML's character references. */
const ESCAPE =
  /%[c-f][\da-f](?:%[89ab][\da-f]){1,3}|%[0-7][\da-f]|\\u[\da-f]{4}|\\x[\da-f]{2}|\\["'\\/nrt]|&#\d{1,6};|&#x[\da-f]{1,5};|&[a-z][a-z\d]{1,7};/gi;
const BASE64 = /[\w+/-]{8,}/g;
const BY_NAME: Record<string, string> = { "\\n": "\n", "\\r": "\r", "\\t": "\t" };
/** Beyond ASCII, a change of case can change a text's length: ß becomes SS, and İ an i and a dot. */
const CASED_BEYOND_ASCII = /(?!\p{ASCII})\p{Changes_When_Casemapped}|\u0307/gu;
/** As in JSON inside a URL inside a page. */
const MOST_NESTED_ESCAPES = 3;

export type Span = [start: number, end: number];

/** One reading of a text. */
export interface DecodedText {
  text: string;
  /** Where a part of it stands in the text as it was written. */
  sourceOf(span: Span): Span;
}

function decodeEscape(written: string): string {
  if (written[0] === "%") return percentDecode(written);
  const [, hex, decimal] = /^(?:\\[ux]|&#x)([\da-f]+)|^&#(\d+)/i.exec(written) ?? [];
  if (hex ?? decimal) return String.fromCodePoint(hex ? Number.parseInt(hex, 16) : Number(decimal));
  if (written[0] === "&") return decodeEntity(written);
  return BY_NAME[written.toLowerCase()] ?? written.slice(1);
}

/** The run may start with up to three characters that are no part of the encoding, as in a path. */
const decodeBase64 = (run: string): string =>
  [3, 2, 1, 0].map((skipped) => Buffer.from(run.slice(skipped), "base64").toString()).join("\n");

/** Undefined if nothing in the text matches. */
function decodeMatches(
  outer: DecodedText,
  pattern: RegExp,
  decode: (written: string) => string,
): DecodedText | undefined {
  const replaced: { from: Span; to: Span }[] = [];
  let growth = 0;
  const text = outer.text.replace(pattern, (written: string, at: number) => {
    const decoded = decode(written);
    const start = at + growth;
    replaced.push({ from: [at, at + written.length], to: [start, start + decoded.length] });
    growth += decoded.length - written.length;
    return decoded;
  });
  if (replaced.length === 0) return undefined;
  const sourceOfCharacter = (at: number): Span => {
    let low = -1;
    for (let high = replaced.length; high - low > 1; ) {
      const middle = (low + high) >> 1;
      if ((replaced[middle]?.to[0] as number) <= at) low = middle;
      else high = middle;
    }
    const { from, to } = replaced[low] ?? { from: [0, 0], to: [0, 0] };
    const start = from[1] + at - to[1];
    return at < to[1] ? from : [start, start + 1];
  };
  return {
    text,
    sourceOf: ([start, end]) =>
      outer.sourceOf([sourceOfCharacter(start)[0], sourceOfCharacter(end - 1)[1]]),
  };
}

export const withoutEscapes = (text: string): string => text.replace(ESCAPE, decodeEscape);

const foldLetter = (letter: string): string =>
  letter.toLowerCase().toUpperCase().toLowerCase().replace("\u0307", "");

/** The same for a text in any case. */
export const withoutCase = (text: string): string =>
  text.replace(CASED_BEYOND_ASCII, foldLetter).toLowerCase();

/** As `withoutCase`, for a reading. */
export function caselessReading(reading: DecodedText): DecodedText {
  const { text, sourceOf } = decodeMatches(reading, CASED_BEYOND_ASCII, foldLetter) ?? reading;
  return { text: text.toLowerCase(), sourceOf };
}

/** The text as it stands, after each level of escapes is undone, and with its base64 decoded. */
export function readingsOf(text: string): DecodedText[] {
  let latest: DecodedText = { text, sourceOf: (span) => span };
  const readings = [latest];
  for (let depth = 0; depth < MOST_NESTED_ESCAPES; depth++) {
    const next = decodeMatches(latest, ESCAPE, decodeEscape);
    if (!next) break;
    readings.push(next);
    latest = next;
  }
  return readings.concat(decodeMatches(latest, BASE64, decodeBase64) ?? []);
}
