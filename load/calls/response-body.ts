import { createRequire } from "node:module";
import { brotliDecompressSync, gunzipSync, inflateRawSync, inflateSync } from "node:zlib";
import type iconv from "iconv-lite";
import type { ResponseHeaders } from "../transport.js";
import { type Answer, type Fault, MAX_CONTENT_BYTES, type UnreadAnswer } from "./call.js";
import {
  type Coding,
  codingsIn,
  codingsOf,
  faultOfDecoding,
  hasZlibHeader,
  isSupported,
  TOO_LARGE,
  unsupportedCoding,
} from "./content-coding.js";
import { unzstdSync } from "./zstd-decoder.js";

export const BYTE_ORDER_MARK = "\ufeff";

/** Up to here, a loop is quicker than the view that `Buffer.copy` makes. */
const LONGEST_COPIED_BY_HAND = 128;
/** Enough for a whole block of zstd, of which no part can be decoded alone. */
const START_BYTES = 140_000;
const LIMIT = { maxOutputLength: MAX_CONTENT_BYTES };
const DECODERS: Record<Coding, (bytes: Buffer) => Buffer> = {
  gzip: (bytes) => gunzipSync(bytes, LIMIT),
  deflate: (bytes) => (hasZlibHeader(bytes) ? inflateSync : inflateRawSync)(bytes, LIMIT),
  br: (bytes) => brotliDecompressSync(bytes, LIMIT),
  zstd: (bytes) => unzstdSync(bytes, MAX_CONTENT_BYTES),
};

const MARKED_ENCODINGS = [
  { mark: Buffer.of(0xef, 0xbb, 0xbf), encoding: "utf-8" },
  { mark: Buffer.of(0xff, 0xfe), encoding: "utf-16le" },
  { mark: Buffer.of(0xfe, 0xff), encoding: "utf-16be" },
];
/** Node 20's TextDecoder misreads these. The first is also what ISO-8859-1 stands for. */
const MISREAD_ENCODINGS = ["windows-1252", "euc-kr"];
const require = createRequire(import.meta.url);

function undoCodings(bytes: Buffer, codings: readonly string[]): Buffer | Fault {
  let decoded = bytes;
  for (const coding of codings.toReversed()) {
    if (decoded.length === 0) break;
    if (!isSupported(coding)) return unsupportedCoding(coding);
    try {
      decoded = DECODERS[coding](decoded);
    } catch (error) {
      return faultOfDecoding(coding, error);
    }
  }
  return decoded;
}

/** Undoes the codings that a header lists, the last one first. */
export function decode(bytes: Buffer, codings: string): Buffer | Fault {
  return undoCodings(bytes, codingsIn(codings));
}

/** As in a browser, a byte order mark overrides the label, and an unknown label is ignored. */
export function toText(bytes: Buffer, contentType: string): string {
  const mayBeMarked = (bytes[0] ?? 0) >= 0xef;
  if (!mayBeMarked && !contentType.includes("=")) return bytes.toString();
  const marked = MARKED_ENCODINGS.find(({ mark }) => mark.every((byte, at) => byte === bytes[at]));
  if (marked) return new TextDecoder(marked.encoding).decode(bytes);
  const charset = /charset=["']?([\w.:-]+)/i.exec(contentType)?.[1] ?? "utf-8";
  if (/^utf-?8/i.test(charset)) return bytes.toString();
  try {
    const decoder = new TextDecoder(charset);
    if (!MISREAD_ENCODINGS.includes(decoder.encoding)) return decoder.decode(bytes);
    return (require("iconv-lite") as typeof iconv).decode(bytes, decoder.encoding);
  } catch {
    return bytes.toString();
  }
}

function copyOf(bytes: Buffer, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  if (end - start > LONGEST_COPIED_BY_HAND) bytes.copy(copy, 0, start, end);
  else for (let at = start; at < end; at++) copy[at - start] = bytes[at] as number;
  return copy;
}

/** Gathers a body that a check, a capture or a sample needs. Past the limit it keeps only the start. */
export class ResponseBody {
  private readonly parts: Buffer[] = [];
  /** As they came, before any coding is undone. */
  totalBytes = 0;

  constructor(
    private readonly headers: ResponseHeaders,
    private readonly mostBytes = MAX_CONTENT_BYTES,
  ) {}

  /** For a body that is read only as an example of a failure. */
  static forStart(headers: ResponseHeaders): ResponseBody {
    return new ResponseBody(headers, START_BYTES);
  }

  add(bytes: Buffer, start: number, end: number): void {
    const { parts, mostBytes, totalBytes: earlierBytes } = this;
    this.totalBytes += end - start;
    if (earlierBytes > mostBytes) return;
    parts.push(copyOf(bytes, start, end));
    if (this.totalBytes > mostBytes) parts.splice(0, parts.length, this.start());
  }

  /** Its first bytes, as they came. */
  start(): Buffer {
    return Buffer.concat(this.parts, Math.min(this.totalBytes, START_BYTES));
  }

  /** The whole body, so that neither a word nor a character is cut by a packet's edge. */
  text(): string | Fault {
    const decoded = this.decoded();
    return "fault" in decoded ? decoded : toText(decoded, this.headers.get("content-type") ?? "");
  }

  toAnswer(): Answer | UnreadAnswer {
    const contentType = this.headers.get("content-type") ?? "";
    const bytes = this.decoded();
    if (!("fault" in bytes)) return { bytes, contentType };
    return { sizeBytes: bytes === TOO_LARGE ? MAX_CONTENT_BYTES : this.totalBytes, contentType };
  }

  private decoded(): Buffer | Fault {
    if (this.totalBytes > this.mostBytes) return TOO_LARGE;
    const { parts } = this;
    const whole = parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
    const codings = codingsOf(this.headers);
    return codings.length === 0 ? whole : undoCodings(whole, codings);
  }
}
