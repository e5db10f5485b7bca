import {
  caselessReading,
  readingsOf,
  type Span,
  withoutCase,
  withoutEscapes,
} from "./decoded-text.js";

/** Ends a text of which only the start was kept. */
export const CUT_MARK = "…";
/** Shorter values would match by chance in text that has nothing to do with them. */
export const SHORTEST_HIDDEN = 5;
const SHORTEST_CUT_VALUE = 3;

export type HiddenValue = [value: string, standIn: string];

/** A form writes a space as a plus sign. */
const withSpaces = (text: string): string => text.replaceAll("+", " ");

function spansOf(value: string, text: string): Span[] {
  const spans: Span[] = [];
  for (let at = text.indexOf(value); at >= 0; at = text.indexOf(value, at + value.length))
    spans.push([at, at + value.length]);
  if (!text.endsWith(CUT_MARK)) return spans;
  // The cut may have gone through the value.
  const end = text.length - CUT_MARK.length;
  const start = value.slice(0, SHORTEST_CUT_VALUE);
  for (let at = text.indexOf(start, end - value.length); at >= 0; at = text.indexOf(start, at + 1))
    if (value.startsWith(text.slice(at, end))) return [...spans, [at, end]];
  return spans;
}

function hideSpellings(text: string, spellings: readonly HiddenValue[]): string {
  const found: { span: Span; standIn: string }[] = [];
  for (const reading of readingsOf(text).map(caselessReading)) {
    const searched = withSpaces(reading.text);
    for (const [spelling, standIn] of spellings)
      for (const span of spansOf(spelling, searched))
        found.push({ span: reading.sourceOf(span), standIn });
  }
  // Values that overlap go together, so that none is left in part.
  found.sort((a, b) => a.span[0] - b.span[0] || b.span[1] - a.span[1]);
  let hidden = "";
  let reached = 0;
  for (const { span, standIn } of found) {
    if (span[0] >= reached) hidden += text.slice(reached, span[0]) + standIn;
    reached = Math.max(reached, span[1]);
  }
  return hidden + text.slice(reached);
}

/** What becomes of a value whose UTF-8 is read as Latin-1, and the other way round. */
function misreadingsOf(value: string): string[] {
  if (/^\p{ASCII}*$/u.test(value)) return [];
  const fitsLatin1 = !/[\u0100-\uffff]/.test(value);
  return [
    Buffer.from(value).toString("latin1"),
    ...(fitsLatin1 ? [Buffer.from(value, "latin1").toString()] : []),
  ];
}

/** Gives a function that replaces each value, also where a text has it in another case, escaped, in base64, or cut off at its end. */
export function createHider(values: readonly HiddenValue[]): (text: string) => string {
  const spellings = values.flatMap(([value, standIn]) =>
    [...new Set([value, withoutEscapes(value)])]
      .filter((spelling) => spelling.length >= SHORTEST_HIDDEN)
      .flatMap((spelling) => [spelling, ...misreadingsOf(spelling)])
      .map((spelling): HiddenValue => [withSpaces(withoutCase(spelling)), standIn])
      // Combining dots alone leave nothing to look for.
      .filter(([spelling]) => spelling !== ""),
  );
  return (text) => (spellings.length === 0 ? text : hideSpellings(text, spellings));
}

/** For text that is still to be scrubbed. Half a word may be half a token, or half an escape. */
export function cutBeforeScrubbing(text: string, mostCharacters: number, isCut = false): string {
  if (text.length <= mostCharacters && !isCut) return text;
  const start = text.slice(0, mostCharacters);
  const [lastWord = ""] = /[\w.~+/=%\\&#;\ufffd\ud800-\udfff-]*$/.exec(start.slice(-200)) ?? [];
  return start.slice(0, start.length - lastWord.length) + CUT_MARK;
}
