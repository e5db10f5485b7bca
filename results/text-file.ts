import { InputError } from "./input-error.js";

/** Without a byte-order mark, UTF-16 shows in the zero half of its first ASCII character. */
function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}

/** Reads UTF-8 and UTF-16. A legacy code page cannot be told from its bytes, so it is refused. */
export function decodeText(bytes: Uint8Array, path: string): string {
  const encoding = detectEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const [readable = ""] = new TextDecoder(encoding).decode(bytes).split("\ufffd");
    const line = readable.split("\n").length;
    throw new InputError(
      `${path}:${line}: this line is not valid ${encoding.toUpperCase()} text. Save the file as UTF-8.`,
    );
  }
}
