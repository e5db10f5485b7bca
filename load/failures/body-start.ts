import {
  brotliDecompressSync,
  constants,
  gunzipSync,
  inflateRawSync,
  inflateSync,
} from "node:zlib";
import { formatQuantity } from "../../common/quantities.js";
import { cutBeforeScrubbing } from "../../common/secrets/hide-values.js";
import type { BodyStart } from "../calls/call.js";
import { type Coding, codingsOf, hasZlibHeader, isSupported } from "../calls/content-coding.js";
import { toText } from "../calls/response-body.js";
import { ZstdDecoder } from "../calls/zstd-decoder.js";
import type { ResponseHeaders } from "../transport.js";

/** Well past what is stored, since taking secrets out makes a text shorter. */
export const KEPT_CHARACTERS = 8000;
const MOST_DECODED_BYTES = 4e6;
const MOST_CODINGS = 5;
const ZLIB = { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: MOST_DECODED_BYTES };
const BROTLI = { ...ZLIB, finishFlush: constants.BROTLI_OPERATION_FLUSH };

function unzstdStart(bytes: Buffer): Buffer {
  const parts: Buffer[] = [];
  let outputBytes = 0;
  const enough = new Error("enough");
  try {
    new ZstdDecoder((part) => {
      parts.push(part);
      outputBytes += part.length;
      if (outputBytes > 4 * KEPT_CHARACTERS) throw enough;
    }).write(bytes);
  } catch (error) {
    if (error !== enough) throw error;
  }
  return Buffer.concat(parts);
}

/** Each gives what it can of a stream whose end is missing. */
const DECODERS: Record<Coding, (bytes: Buffer) => Buffer> = {
  gzip: (bytes) => gunzipSync(bytes, ZLIB),
  deflate: (bytes) => (hasZlibHeader(bytes) ? inflateSync : inflateRawSync)(bytes, ZLIB),
  br: (bytes) => brotliDecompressSync(bytes, BROTLI),
  zstd: unzstdStart,
};

function decodeStart(bytes: Buffer, coding: Coding): Buffer {
  try {
    return DECODERS[coding](bytes);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_BUFFER_TOO_LARGE") throw error;
    return decodeStart(bytes.subarray(0, bytes.length >> 2), coding);
  }
}

function undoCodings(bytes: Buffer, codings: readonly string[]): Buffer | undefined {
  if (codings.length > MOST_CODINGS || !codings.every(isSupported)) return undefined;
  try {
    return codings.reduceRight(decodeStart, bytes);
  } catch {
    return undefined;
  }
}

/** Text may hold a stray byte or a colour code, but no NUL and few other controls. */
function isBinary(text: string): boolean {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it counts
  const odd = text.match(/[\x01-\x08\x0e-\x1a\x1c-\x1f\ufffd]/g)?.length ?? 0;
  return text.includes("\0") || odd > 1 + text.length / 10;
}

/** The start of a body as text, or what it is if it is no text. */
export function bodyStartOf(body: BodyStart, headers: ResponseHeaders, isWhole: boolean): string {
  const { totalBytes } = body;
  if (totalBytes === 0) return "";
  const start = body.start();
  const codings = codingsOf(headers);
  const size = formatQuantity(totalBytes, "bytes");
  const decoded = undoCodings(start, codings);
  // Such as an error page that a proxy sent under the coding of the page that it replaced.
  const bytes = decoded ?? start;
  const kept = bytes.subarray(0, 4 * KEPT_CHARACTERS);
  const text = toText(kept, headers.get("content-type") ?? "");
  if (isBinary(text.slice(0, KEPT_CHARACTERS)))
    return `(${size} ${decoded ? "of binary data" : "that could not be decoded"})`;
  const hasEnded = isWhole || headers.get("content-length") === String(totalBytes);
  const isCut = !hasEnded || start.length < totalBytes || kept.length < bytes.length;
  return cutBeforeScrubbing(text, KEPT_CHARACTERS, isCut);
}
