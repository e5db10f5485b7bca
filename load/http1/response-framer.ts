import { ResponseHead } from "./response-head.js";

/** For a status line with its headers, for trailers, and for one chunk's size line. */
export const MAX_HEAD_BYTES = 64 * 1024;

export type Framing = "more" | "complete" | "malformed";

enum Expecting {
  StatusLine,
  Header,
  SizedBody,
  BodyUntilClose,
  ChunkSize,
  ChunkData,
  ChunkEnd,
  Trailer,
  Nothing,
  Broken,
}

const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const TAB = 0x09;
const SEMICOLON = 0x3b;

const HEX_DIGITS = Int8Array.from({ length: 256 }, (_, byte) => {
  const value = Number.parseInt(String.fromCharCode(byte), 16);
  return Number.isNaN(value) ? -1 : value;
});

/**
 * Finds where an HTTP/1.1 response ends (RFC 9112, sections 6 and 7). It reads the bytes in place
 * and keeps none, except for a line that one read cuts in two.
 */
export class ResponseFramer {
  private readonly head = new ResponseHead();
  private state = Expecting.Nothing;
  private bodiless = false;
  private overrun = false;
  private remainingBytes = 0;
  private headBytes = 0;
  private cutLine: Buffer | undefined;
  private cutLineBytes = 0;

  get status(): number {
    return this.head.status;
  }

  /** Whether the connection can carry another request after this complete response. */
  get reusable(): boolean {
    return this.head.keepAlive && !this.overrun;
  }

  /** Whether closing the connection now is what completes the response. */
  get endsAtClose(): boolean {
    return this.state === Expecting.BodyUntilClose;
  }

  /** `bodiless` is for a HEAD request, whose response describes a body and sends none. */
  expect(bodiless: boolean): void {
    this.state = Expecting.StatusLine;
    this.bodiless = bodiless;
    this.headBytes = 0;
    this.cutLineBytes = 0;
  }

  feed(bytes: Buffer, length: number): Framing {
    let offset = 0;
    while (offset < length && this.state < Expecting.Nothing) {
      if (this.state === Expecting.BodyUntilClose) return "more";
      offset =
        this.state === Expecting.SizedBody || this.state === Expecting.ChunkData
          ? this.skipData(offset, length)
          : this.readLine(bytes, offset, length);
    }
    if (this.state === Expecting.Broken) return "malformed";
    // Bytes beyond the end answer no request, so nothing after them can be trusted.
    this.overrun = offset < length;
    return this.state === Expecting.Nothing ? "complete" : "more";
  }

  private skipData(offset: number, length: number): number {
    const skipped = Math.min(this.remainingBytes, length - offset);
    this.remainingBytes -= skipped;
    if (this.remainingBytes === 0) {
      this.state = this.state === Expecting.SizedBody ? Expecting.Nothing : Expecting.ChunkEnd;
    }
    return offset + skipped;
  }

  private readLine(bytes: Buffer, start: number, length: number): number {
    let end = start;
    while (end < length && bytes[end] !== LF) end++;
    const next = Math.min(end + 1, length);
    this.headBytes += next - start;
    if (this.headBytes > MAX_HEAD_BYTES) {
      this.state = Expecting.Broken;
    } else if (end < length && this.cutLineBytes === 0) {
      this.state = this.afterLine(bytes, start, end);
    } else {
      const line = this.keepCutLine(bytes, start, end);
      if (end < length) {
        this.state = this.afterLine(line, 0, this.cutLineBytes);
        this.cutLineBytes = 0;
      }
    }
    return next;
  }

  private keepCutLine(bytes: Buffer, start: number, end: number): Buffer {
    const neededBytes = this.cutLineBytes + end - start;
    if (!this.cutLine || this.cutLine.length < neededBytes) {
      const larger = Buffer.allocUnsafe(2 * neededBytes);
      this.cutLine?.copy(larger, 0, 0, this.cutLineBytes);
      this.cutLine = larger;
    }
    bytes.copy(this.cutLine, this.cutLineBytes, start, end);
    this.cutLineBytes = neededBytes;
    return this.cutLine;
  }

  private afterLine(bytes: Buffer, start: number, lineFeed: number): Expecting {
    const hasCarriageReturn = lineFeed > start && bytes[lineFeed - 1] === CR;
    const end = hasCarriageReturn ? lineFeed - 1 : lineFeed;
    switch (this.state) {
      case Expecting.StatusLine:
        if (end === start) return Expecting.StatusLine;
        return this.head.readStatusLine(bytes, start, end) ? Expecting.Header : Expecting.Broken;
      case Expecting.Header:
        if (end === start) return this.afterHead();
        return this.head.readHeader(bytes, start, end) ? Expecting.Header : Expecting.Broken;
      case Expecting.Trailer:
        if (end === start) return Expecting.Nothing;
        return this.head.readTrailer(bytes, start, end) ? Expecting.Trailer : Expecting.Broken;
      // A bare line feed may end a header line, but not a line of the chunked coding.
      case Expecting.ChunkSize:
        return hasCarriageReturn ? this.afterChunkSize(bytes, start, end) : Expecting.Broken;
      default:
        return hasCarriageReturn && end === start ? Expecting.ChunkSize : Expecting.Broken;
    }
  }

  private afterHead(): Expecting {
    const { head } = this;
    // No upgrade was asked for, so a 101 cannot be followed.
    if (head.status === 101) return Expecting.Broken;
    if (head.status < 200) return Expecting.StatusLine;
    this.headBytes = 0;
    if (this.bodiless || head.status === 204 || head.status === 304) return Expecting.Nothing;
    if (head.hasAmbiguousFraming) return Expecting.Broken;
    if (head.chunked) return Expecting.ChunkSize;
    if (head.contentLength < 0) return Expecting.BodyUntilClose;
    this.remainingBytes = head.contentLength;
    return head.contentLength === 0 ? Expecting.Nothing : Expecting.SizedBody;
  }

  private afterChunkSize(bytes: Buffer, start: number, end: number): Expecting {
    let sizeBytes = 0;
    let offset = start;
    for (; offset < end; offset++) {
      const digit = HEX_DIGITS[bytes[offset] as number] as number;
      if (digit < 0) break;
      sizeBytes = sizeBytes * 16 + digit;
    }
    if (offset === start || sizeBytes > Number.MAX_SAFE_INTEGER) return Expecting.Broken;
    while (offset < end && (bytes[offset] === SPACE || bytes[offset] === TAB)) offset++;
    if (offset < end && bytes[offset] !== SEMICOLON) return Expecting.Broken;
    this.headBytes = 0;
    this.remainingBytes = sizeBytes;
    return sizeBytes === 0 ? Expecting.Trailer : Expecting.ChunkData;
  }
}
