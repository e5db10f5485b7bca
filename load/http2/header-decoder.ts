import { MAX_HEAD_BYTES } from "../transport.js";
import { decodeHuffman } from "./huffman.js";
import { type Field, STATIC_TABLE } from "./static-table.js";

/** The default, which this client leaves as it is. */
const MAX_TABLE_BYTES = 4096;
const ENTRY_OVERHEAD_BYTES = 32;
const HUFFMAN_OUTPUT = Buffer.allocUnsafe(2 * MAX_HEAD_BYTES);

const sizeOf = (field: Field): number => field[0].length + field[1].length + ENTRY_OVERHEAD_BYTES;

class CompressionError extends Error {}

/** Reads one connection's header blocks (RFC 7541). Each byte of text becomes one character. */
export class HeaderDecoder {
  /** Oldest first. */
  private readonly table: Field[] = [];
  private tableBytes = 0;
  private tableLimitBytes = MAX_TABLE_BYTES;
  private bytes: Buffer = HUFFMAN_OUTPUT;
  private offset = 0;
  private end = 0;

  /** Undefined for a block that is broken or too large, after which no other can be read. */
  decode(bytes: Buffer, start: number, end: number): Field[] | undefined {
    this.bytes = bytes;
    this.offset = start;
    this.end = end;
    try {
      return end - start <= MAX_HEAD_BYTES ? this.readFields() : undefined;
    } catch (error) {
      if (error instanceof CompressionError) return undefined;
      throw error;
    }
  }

  private readFields(): Field[] {
    const fields: Field[] = [];
    let totalBytes = 0;
    while (this.offset < this.end) {
      const first = this.bytes[this.offset] as number;
      if (first >> 5 === 1) {
        this.tableLimitBytes = this.readInteger(0x1f);
        if (fields.length > 0 || this.tableLimitBytes > MAX_TABLE_BYTES)
          throw new CompressionError();
        this.evict();
        continue;
      }
      const field = first >= 0x80 ? this.entry(this.readInteger(0x7f)) : this.readLiteral(first);
      totalBytes += sizeOf(field);
      if (totalBytes > MAX_HEAD_BYTES) throw new CompressionError();
      fields.push(field);
    }
    return fields;
  }

  private readLiteral(first: number): Field {
    const joinsTable = first >= 0x40;
    const nameIndex = this.readInteger(joinsTable ? 0x3f : 0x0f);
    const field: Field = [
      nameIndex === 0 ? this.readText() : this.entry(nameIndex)[0],
      this.readText(),
    ];
    if (joinsTable) {
      this.table.push(field);
      this.tableBytes += sizeOf(field);
      this.evict();
    }
    return field;
  }

  private evict(): void {
    while (this.tableBytes > this.tableLimitBytes) {
      this.tableBytes -= sizeOf(this.table.shift() as Field);
    }
  }

  private entry(index: number): Field {
    const beyond = index - STATIC_TABLE.length;
    const field = beyond > 0 ? this.table[this.table.length - beyond] : STATIC_TABLE[index - 1];
    if (!field) throw new CompressionError();
    return field;
  }

  private readByte(): number {
    if (this.offset === this.end) throw new CompressionError();
    return this.bytes[this.offset++] as number;
  }

  private readInteger(prefixLimit: number): number {
    let value = this.readByte() & prefixLimit;
    if (value < prefixLimit) return value;
    for (let shift = 0; shift <= 21; shift += 7) {
      const byte = this.readByte();
      value += (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw new CompressionError();
  }

  private readText(): string {
    const isHuffman = (this.bytes[this.offset] as number) >= 0x80;
    const length = this.readInteger(0x7f);
    const start = this.offset;
    this.offset += length;
    if (this.offset > this.end) throw new CompressionError();
    if (!isHuffman) return this.bytes.toString("latin1", start, this.offset);
    const textLength = decodeHuffman(this.bytes, start, this.offset, HUFFMAN_OUTPUT);
    if (textLength < 0) throw new CompressionError();
    return HUFFMAN_OUTPUT.toString("latin1", 0, textLength);
  }
}
