const NUL = 0x00;
const TAB = 0x09;
const CR = 0x0d;
const SPACE = 0x20;
const COMMA = 0x2c;
const ZERO = 0x30;
const COLON = 0x3a;

const VERSION_PREFIX = Buffer.from("HTTP/1.");
const CONTENT_LENGTH = Buffer.from("content-length");
const TRANSFER_ENCODING = Buffer.from("transfer-encoding");
const CONNECTION = Buffer.from("connection");
const CHUNKED = Buffer.from("chunked");
const CLOSE = Buffer.from("close");
const KEEP_ALIVE = Buffer.from("keep-alive");

/** Each token character in lower case, and zero for every other byte. */
const TOKEN_BYTES = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return /[\w!#$%&'*+.^`|~-]/.test(character) ? character.toLowerCase().charCodeAt(0) : 0;
});

function isToken(bytes: Buffer, start: number, end: number, lowerCase: Buffer): boolean {
  if (end - start !== lowerCase.length) return false;
  for (let index = 0; index < lowerCase.length; index++) {
    if (TOKEN_BYTES[bytes[start + index] as number] !== lowerCase[index]) return false;
  }
  return true;
}

function isBlank(byte: number | undefined): boolean {
  return byte === SPACE || byte === TAB;
}

/** RFC 9110, section 5.5: a NUL or a lone CR makes a field invalid. */
function isFieldText(bytes: Buffer, start: number, end: number): boolean {
  for (let offset = start; offset < end; offset++) {
    const byte = bytes[offset] as number;
    if (byte <= CR && (byte === CR || byte === NUL)) return false;
  }
  return true;
}

/** -1 unless the bytes are all digits and the number is exact. */
function parseDigits(bytes: Buffer, start: number, end: number): number {
  let value = 0;
  for (let offset = start; offset < end; offset++) {
    const digit = (bytes[offset] as number) - ZERO;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return start < end && value <= Number.MAX_SAFE_INTEGER ? value : -1;
}

/** Where the field's name ends, or -1 if the line is no field. */
function findColon(bytes: Buffer, start: number, end: number): number {
  let colon = start;
  while (colon < end && TOKEN_BYTES[bytes[colon] as number] !== 0) colon++;
  const named = colon > start && colon < end && bytes[colon] === COLON;
  return named && isFieldText(bytes, colon, end) ? colon : -1;
}

enum Field {
  None,
  Other,
  ContentLength,
  TransferEncoding,
  Connection,
}

function fieldNamed(bytes: Buffer, start: number, end: number): Field {
  if (isToken(bytes, start, end, CONTENT_LENGTH)) return Field.ContentLength;
  if (isToken(bytes, start, end, CONNECTION)) return Field.Connection;
  return isToken(bytes, start, end, TRANSFER_ENCODING) ? Field.TransferEncoding : Field.Other;
}

/** The few facts in a response's head that decide its framing. Each reader is false on a bad line. */
export class ResponseHead {
  status = 0;
  /** -1 when absent. */
  contentLength = -1;
  chunked = false;
  private isHttp10 = false;
  private transferCoded = false;
  private badLength = false;
  private asksToClose = false;
  private asksToKeepAlive = false;
  private field = Field.None;

  get keepAlive(): boolean {
    return !this.asksToClose && (!this.isHttp10 || this.asksToKeepAlive);
  }

  /** RFC 9112, sections 6.1 and 6.3: recipients could disagree on where such a body ends. */
  get hasAmbiguousFraming(): boolean {
    return this.badLength || (this.transferCoded && (this.contentLength >= 0 || this.isHttp10));
  }

  readStatusLine(bytes: Buffer, start: number, end: number): boolean {
    const codeEnd = start + "HTTP/1.1 200".length;
    if (end < codeEnd || (end > codeEnd && bytes[codeEnd] !== SPACE)) return false;
    for (let index = 0; index < VERSION_PREFIX.length; index++) {
      if (bytes[start + index] !== VERSION_PREFIX[index]) return false;
    }
    const minorVersion = parseDigits(bytes, start + 7, start + 8);
    this.status = parseDigits(bytes, codeEnd - 3, codeEnd);
    this.isHttp10 = minorVersion === 0;
    this.contentLength = -1;
    this.chunked = this.transferCoded = this.badLength = false;
    this.asksToClose = this.asksToKeepAlive = false;
    this.field = Field.None;
    const wellFormed = minorVersion >= 0 && bytes[start + 8] === SPACE && this.status >= 100;
    return wellFormed && isFieldText(bytes, codeEnd, end);
  }

  readHeader(bytes: Buffer, start: number, end: number): boolean {
    if (isBlank(bytes[start])) {
      // An obsolete folded line goes on with the field before it.
      if (this.field === Field.None || !isFieldText(bytes, start, end)) return false;
      if (this.field !== Field.Other) this.readList(bytes, start, end);
      return true;
    }
    const colon = findColon(bytes, start, end);
    if (colon < 0) return false;
    this.field = fieldNamed(bytes, start, colon);
    if (this.field !== Field.Other) this.readList(bytes, colon + 1, end);
    return true;
  }

  readTrailer(bytes: Buffer, start: number, end: number): boolean {
    return isBlank(bytes[start])
      ? isFieldText(bytes, start, end)
      : findColon(bytes, start, end) > 0;
  }

  private readList(bytes: Buffer, start: number, end: number): void {
    for (let itemStart = start; itemStart <= end; ) {
      let comma = itemStart;
      while (comma < end && bytes[comma] !== COMMA) comma++;
      let itemEnd = comma;
      while (itemStart < itemEnd && isBlank(bytes[itemStart])) itemStart++;
      while (itemEnd > itemStart && isBlank(bytes[itemEnd - 1])) itemEnd--;
      this.readItem(bytes, itemStart, itemEnd);
      itemStart = comma + 1;
    }
  }

  private readItem(bytes: Buffer, start: number, end: number): void {
    if (this.field === Field.ContentLength) {
      const length = parseDigits(bytes, start, end);
      if (length < 0 || (this.contentLength >= 0 && length !== this.contentLength)) {
        this.badLength = true;
      }
      this.contentLength = length;
    } else if (this.field === Field.Connection) {
      if (isToken(bytes, start, end, CLOSE)) this.asksToClose = true;
      else if (isToken(bytes, start, end, KEEP_ALIVE)) this.asksToKeepAlive = true;
    } else if (start < end) {
      // Only the last coding says how the body is framed.
      this.transferCoded = true;
      this.chunked = isToken(bytes, start, end, CHUNKED);
    }
  }
}
