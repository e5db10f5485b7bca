import { type ContentReceiver, MAX_HEAD_BYTES, type ResponseHeaders } from "../transport.js";
import { headMemoryFor } from "./head-memory.js";
import { HeadText } from "./head-text.js";
import { ResponseHead } from "./response-head.js";

export type Framing = "more" | "complete" | "malformed";

/** In order: the states that read data, those that read lines, and the two ends. */
enum Expecting {
  SizedBody,
  BodyUntilClose,
  ChunkData,
  StatusLine,
  Header,
  ChunkSize,
  ChunkEnd,
  Trailer,
  Nothing,
  Broken,
}

const NUL = 0x00;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const TAB = 0x09;
const SEMICOLON = 0x3b;

const HEX_DIGITS = Int8Array.from({ length: 256 }, (_, byte) => {
  const value = Number.parseInt(String.fromCharCode(byte), 16);
  return Number.isNaN(value) ? -1 : value;
});

/** The next byte that is a CR or lower. This loop sees every byte of a head, so it does nothing else. */
function findControl(bytes: Buffer, start: number, length: number): number {
  let offset = start;
  while (offset < length && (bytes[offset] as number) > 0x0d) offset++;
  return offset;
}

/**
 * Finds where an HTTP/1.1 response ends (RFC 9112, sections 6 and 7). It reads the bytes in place
 * and keeps none, except for a line that one read cuts in two. The limit on a head's size also
 * holds for trailers, and for one chunk's size line.
 */
export class ResponseFramer {
  private readonly head = new ResponseHead();
  private state = Expecting.Nothing;
  private bodiless = false;
  private overrun = false;
  private remainingBytes = 0;
  private headBytes = 0;
  /** In the line so far. A NUL counts as too many. */
  private carriageReturns = 0;
  private cutLine: Buffer | undefined;
  private cutLineBytes = 0;
  private receiver: ContentReceiver | undefined;
  /** A receiver that does not want the content, until it has been told the status. */
  private undecided: ContentReceiver | undefined;
  /** For the receiver: what earlier reads brought of the head, and where it starts in this one. */
  private headText = "";
  private headStart = 0;
  /** What the receiver was given, until it has been remembered. */
  private headers: ResponseHeaders | undefined;

  get status(): number {
    return this.head.status;
  }

  /** Whether the connection can carry another request after this complete response. */
  get reusable(): boolean {
    return this.head.keepAlive && !this.overrun;
  }

  /** How long the server said, in its last response, that it keeps an idle connection. */
  get idleTimeoutMs(): number {
    return this.head.idleTimeoutMs;
  }

  /** Whether closing the connection now is what completes the response. */
  get endsAtClose(): boolean {
    return this.state === Expecting.BodyUntilClose;
  }

  /** `bodiless` is for a HEAD request, whose response describes a body and sends none. */
  expect(bodiless: boolean, receiver?: ContentReceiver, wantsContent = true): void {
    this.receiver = wantsContent ? receiver : undefined;
    this.undecided = wantsContent ? undefined : receiver;
    this.headText = "";
    this.state = Expecting.StatusLine;
    this.bodiless = bodiless;
    this.headBytes = this.cutLineBytes = this.carriageReturns = 0;
  }

  /** Nothing more reaches the receiver, even from the bytes that are being fed. */
  stop(): void {
    this.receiver = this.undecided = undefined;
  }

  feed(bytes: Buffer, length: number): Framing {
    this.headStart = 0;
    const startsResponse = this.state === Expecting.StatusLine && this.headBytes === 0;
    let offset = startsResponse ? this.readHead(bytes, length) : 0;
    while (offset < length && this.state < Expecting.Nothing) {
      offset =
        this.state <= Expecting.ChunkData
          ? this.readData(bytes, offset, length)
          : this.readLine(bytes, offset, length);
    }
    if (this.state === Expecting.Broken) return "malformed";
    if (this.isInHead && (this.receiver ?? this.undecided))
      this.headText += bytes.toString("latin1", this.headStart, length);
    // Bytes beyond the end answer no request, so nothing after them can be trusted.
    this.overrun = offset < length;
    return this.state === Expecting.Nothing ? "complete" : "more";
  }

  private get isInHead(): boolean {
    return this.state === Expecting.StatusLine || this.state === Expecting.Header;
  }

  /** Returns how far it has read: to the end of the head, if that is all there. */
  private readHead(bytes: Buffer, length: number): number {
    const { head, receiver } = this;
    const memory = headMemoryFor(length);
    const knownBytes = memory.recall(bytes, length, head, receiver !== undefined);
    // A head that turns out to be wanted is read line by line, since its fields may not be remembered.
    if (knownBytes > 0 && !this.decide()) {
      this.state = this.startBody();
      if (this.state !== Expecting.Broken) receiver?.onHead(head.status, memory.headers);
      return knownBytes;
    }
    let offset = 0;
    this.headers = undefined;
    while (offset < length && this.isInHead) offset = this.readLine(bytes, offset, length);
    if (!this.isInHead && this.state !== Expecting.Broken)
      memory.remember(bytes, offset, head, this.headers);
    this.headers = undefined;
    return offset;
  }

  private readData(bytes: Buffer, offset: number, length: number): number {
    const end = Math.min(offset + this.remainingBytes, length);
    this.remainingBytes -= end - offset;
    if (this.remainingBytes === 0) {
      this.state = this.state === Expecting.SizedBody ? Expecting.Nothing : Expecting.ChunkEnd;
    }
    this.receiver?.onData(bytes, offset, end);
    return end;
  }

  private readLine(bytes: Buffer, start: number, length: number): number {
    let end = findControl(bytes, start, length);
    for (; end < length && bytes[end] !== LF; end = findControl(bytes, end + 1, length)) {
      // RFC 9110, section 5.5: no line may hold a NUL, or a CR that does not end it.
      if (bytes[end] === NUL) this.carriageReturns = 2;
      else if (bytes[end] === CR) this.carriageReturns += 1;
    }
    const next = Math.min(end + 1, length);
    const wasInHeaders = this.state === Expecting.Header;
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
    if (wasInHeaders && this.state !== Expecting.Header) this.onHeadEnd(bytes, next);
    return next;
  }

  /** True if the status has just made the receiver want the content. */
  private decide(): boolean {
    const { undecided } = this;
    this.undecided = undefined;
    if (!undecided?.wantsContentOf?.(this.head.status)) return false;
    this.receiver = undecided;
    return true;
  }

  private onHeadEnd(bytes: Buffer, end: number): void {
    const { headText, headStart } = this;
    this.headText = "";
    this.headStart = end;
    if (this.isInHead || this.state === Expecting.Broken) return;
    this.decide();
    if (!this.receiver) return;
    this.headers = new HeadText(headText + bytes.toString("latin1", headStart, end));
    this.receiver.onHead(this.head.status, this.headers);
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
    if (this.carriageReturns > lineFeed - end) return Expecting.Broken;
    this.carriageReturns = 0;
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
    const { status } = this.head;
    // No upgrade was asked for, so a 101 cannot be followed.
    if (status < 200) return status === 101 ? Expecting.Broken : Expecting.StatusLine;
    this.headBytes = 0;
    return this.startBody();
  }

  private startBody(): Expecting {
    const { head } = this;
    if (this.bodiless || head.status === 204 || head.status === 304) return Expecting.Nothing;
    if (head.hasAmbiguousFraming) return Expecting.Broken;
    if (head.chunked) return Expecting.ChunkSize;
    if (head.contentLength === 0) return Expecting.Nothing;
    this.remainingBytes = head.contentLength < 0 ? Number.POSITIVE_INFINITY : head.contentLength;
    return head.contentLength < 0 ? Expecting.BodyUntilClose : Expecting.SizedBody;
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
