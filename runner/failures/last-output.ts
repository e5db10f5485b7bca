import {
  CUT_MARK,
  createHider,
  type HiddenValue,
  SHORTEST_HIDDEN,
} from "../../common/secrets/hide-values.js";
import { REDACTED } from "../../common/secrets/scrubber.js";
import { redactJsonFields } from "../../common/secrets/secret-fields.js";
import { createRowReader } from "../../load/data-rows.js";
import { placeholderFor, textsOf } from "../../load/failures/own-values.js";
import type { Stream } from "../../scenarios/scenario.js";

const MOST_LINES = 30;
const MOST_CHARACTERS = 4000;
/** From each end of the rows that were used. Users take the first rows, and arrivals the next in turn. */
const MOST_ROWS = 5000;
/** Long, with both letters and digits. */
const TOKEN_LIKE = /(?<![\w-])(?=[\w-]*\d)(?=[\w-]*[a-z])(?!\d{4}-\d\d-\d\d)[\w-]{16,}/gi;
/** Such as ERR_HTTP2_STREAM_ERROR and Http2ServerResponse, which a crash is explained by. */
const NAME_IN_CODE =
  /^(?:[A-Z]{2,12}\d{0,2}(?:_[A-Z]{2,12}\d{0,2}){2,}|[A-Za-z][a-z]{2,11}\d{0,2}(?:[A-Z][a-z]{2,11}\d{0,2}){2,})$/;

const withoutTokens = (text: string): string =>
  text.replace(TOKEN_LIKE, (word) => (NAME_IN_CODE.test(word) ? word : REDACTED));

/** The values of the rows that a server's last lines can be about, after this many arrivals. */
export function latestRowValues({ table }: Stream, arrivals: number): HiddenValue[] {
  if (!table) return [];
  const { rows, columns } = table;
  const readRow = createRowReader(rows);
  const count = Math.min(MOST_ROWS, rows.length);
  const numbers = [0, Math.max(0, arrivals - count)].flatMap((first) =>
    Array.from({ length: count }, (_, index) => (first + index) % rows.length),
  );
  const values = [...new Set(numbers)].flatMap((number) =>
    readRow(number).flatMap((value, at) =>
      textsOf(value).map((text): HiddenValue => [text, placeholderFor(`${columns[at]}`)]),
    ),
  );
  return [...new Map(values.filter(([value]) => value.length >= SHORTEST_HIDDEN))];
}

/**
 * The end of a server's output, which is already free of the scenario's secrets. Only a few users'
 * tokens are known here, so where users have tokens, whatever looks like one is taken out.
 */
export function lastLinesOf(
  output: string,
  values: readonly HiddenValue[],
  usersHaveTokens: boolean,
): string {
  // More than is kept, since a value may span lines.
  const recent = output
    .trimEnd()
    .split(/\r?\n/)
    .slice(-2 * MOST_LINES)
    .join("\n");
  const known = redactJsonFields(createHider(values)(recent));
  const safe = usersHaveTokens ? withoutTokens(known) : known;
  const lines = safe.split("\n").slice(-MOST_LINES).join("\n");
  if (lines.length <= MOST_CHARACTERS) return lines;
  return CUT_MARK + lines.slice(-MOST_CHARACTERS).replace(/^[\udc00-\udfff]/, "");
}
