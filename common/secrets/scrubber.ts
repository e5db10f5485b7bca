import { unescape as percentDecode } from "node:querystring";
import { createHider, SHORTEST_HIDDEN } from "./hide-values.js";

export const REDACTED = "[redacted]";

/** More than a header has cookies. Beyond that it is a document, and its words are no secrets. */
const MOST_PIECES = 200;
const URL_PARTS = /^\w+:\/\/(?:([^/\s]*)@)?[^/?\s]*(\S*)$/;
/** A scheme and punctuation, as in `Bearer {{token}}`, make no secret of a template. */
const AROUND_STAND_IN = /^(?:Bearer |Basic |Token |["'[])+|(?<=\}\})["'\]},]+$/gi;
/** A template or a variable reference is no secret, though its value may be. */
export const isStandIn = (text: string): boolean => /^(?:\{\{[^{}]*\}\}|\$\{\w+\})$/.test(text);

/** A server may print "abc" of "Bearer abc", "user:abc", "id=abc" or "db://user:abc@host". */
function piecesOf(secret: string): string[] {
  const [isUrl, credentials = "", rest = ""] = URL_PARTS.exec(secret) ?? [];
  const [first = "", ...others] = (isUrl ? `${credentials} ${rest}` : secret).split(/[\s:;&?]+/);
  if (others.length > MOST_PIECES) return [];
  const pieces = first.includes("=") ? [first, ...others] : others;
  return pieces.map((piece) => piece.replace(/^[^=]*=(?=[^=])/, "").replace(/={1,2}$/, ""));
}

function spellingsOf(piece: string): string[] {
  const bytes = Buffer.from(piece);
  const text = bytes.toString();
  return [
    piece,
    JSON.stringify(piece).slice(1, -1),
    encodeURIComponent(text),
    encodeURI(text),
    `${new URLSearchParams([["", text]])}`.slice(1),
    percentDecode(text),
    bytes.toString("base64").replace(/={1,2}$/, ""),
  ];
}

/** Holds the secrets that are known by their value, and takes them out of text. */
export class Scrubber {
  private secrets: string[] = [];
  private hide = createHider([]);

  /** The `open` values are stored anyway, so they are kept even where a secret header repeats them. */
  constructor(private readonly open: readonly string[]) {}

  add(found: readonly string[]): void {
    const spellings = found
      .flatMap((secret) => [secret, ...piecesOf(secret)])
      .filter(
        (piece) => !this.open.includes(piece) && !isStandIn(piece.replace(AROUND_STAND_IN, "")),
      )
      .flatMap(spellingsOf);
    this.secrets = [...new Set([...this.secrets, ...spellings])].filter(
      (secret) => secret.length >= SHORTEST_HIDDEN && !REDACTED.includes(secret.toLowerCase()),
    );
    this.hide = createHider(this.secrets.map((secret) => [secret, REDACTED]));
  }

  scrub(text: string): string {
    return this.hide(text);
  }
}
