/** The length in bits of each byte's code, from RFC 7541, appendix B. The last is for end-of-string. */
// biome-ignore format: sixteen to a row, as in a table of bytes
const CODE_LENGTHS = [
  13, 23, 28, 28, 28, 28, 28, 28, 28, 24, 30, 28, 28, 30, 28, 28,
  28, 28, 28, 28, 28, 28, 30, 28, 28, 28, 28, 28, 28, 28, 28, 28,
   6, 10, 10, 12, 13,  6,  8, 11, 10, 10,  8, 11,  8,  6,  6,  6,
   5,  5,  5,  6,  6,  6,  6,  6,  6,  6,  7,  8, 15,  6, 12, 10,
  13,  6,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,
   7,  7,  7,  7,  7,  7,  7,  7,  8,  7,  8, 13, 19, 13, 14,  6,
  15,  5,  6,  5,  6,  5,  6,  6,  6,  5,  7,  7,  6,  6,  6,  5,
   6,  7,  6,  5,  5,  6,  7,  7,  7,  7,  7, 15, 11, 14, 13, 28,
  20, 22, 20, 20, 22, 22, 22, 23, 22, 23, 23, 23, 23, 23, 24, 23,
  24, 24, 22, 23, 24, 23, 23, 23, 23, 21, 22, 23, 22, 23, 23, 24,
  22, 21, 20, 22, 22, 23, 23, 21, 23, 22, 22, 24, 21, 22, 23, 23,
  21, 21, 22, 21, 23, 22, 23, 23, 20, 22, 22, 22, 23, 22, 22, 23,
  26, 26, 20, 19, 22, 23, 22, 25, 26, 26, 26, 27, 27, 26, 24, 25,
  19, 21, 26, 27, 27, 26, 27, 24, 21, 21, 26, 26, 28, 27, 27, 27,
  20, 24, 20, 21, 22, 21, 21, 23, 22, 22, 25, 25, 24, 24, 26, 23,
  26, 27, 26, 26, 27, 27, 27, 27, 27, 28, 27, 27, 27, 27, 27, 26,
  30,
];
const END_OF_STRING = 256;
const LONGEST_CODE_BITS = 30;
/** Codes this short, which is nearly all of header text, are found in one look. */
const QUICK_BITS = 8;

// The code is canonical: in order of length and then of byte, each code is the last plus one.
const SYMBOLS = CODE_LENGTHS.map((_, symbol) => symbol).sort(
  (a, b) => (CODE_LENGTHS[a] as number) - (CODE_LENGTHS[b] as number) || a - b,
);
/** By length: one past its last code, and what turns a code into a place in SYMBOLS. */
const CODE_LIMITS = new Int32Array(LONGEST_CODE_BITS + 1);
const SYMBOL_OFFSETS = new Int32Array(LONGEST_CODE_BITS + 1);
/** By the next eight bits: the length of the code that starts them, or nine if it is longer. */
const QUICK_LENGTHS = new Uint8Array(2 ** QUICK_BITS).fill(QUICK_BITS + 1);

for (let bits = 1, code = 0, placed = 0; bits <= LONGEST_CODE_BITS; bits++, code *= 2) {
  const count = CODE_LENGTHS.filter((length) => length === bits).length;
  const spare = QUICK_BITS - bits;
  if (spare >= 0) QUICK_LENGTHS.fill(bits, code << spare, (code + count) << spare);
  SYMBOL_OFFSETS[bits] = placed - code;
  code += count;
  placed += count;
  CODE_LIMITS[bits] = code;
}

/** Thirty bits from that position on. Past the end they are ones, as padding is. */
function peek(bytes: Buffer, bitOffset: number, end: number): number {
  const at = bitOffset >> 3;
  const skipped = bitOffset & 7;
  let word = 0;
  for (let index = at; index < at + 4; index++) {
    word = (word << 8) | (index < end ? (bytes[index] as number) : 0xff);
  }
  const fifth = at + 4 < end ? (bytes[at + 4] as number) : 0xff;
  return ((word << skipped) | (fifth >> (8 - skipped))) >>> 2;
}

/** Writes the text to `output`, which has room for 8/5 of the input, and gives its length or -1. */
export function decodeHuffman(bytes: Buffer, start: number, end: number, output: Buffer): number {
  let length = 0;
  for (let bitOffset = 8 * start; bitOffset < 8 * end; ) {
    const window = peek(bytes, bitOffset, end);
    const bitsLeft = 8 * end - bitOffset;
    if (window === 2 ** LONGEST_CODE_BITS - 1) return bitsLeft < 8 ? length : -1;
    let bits = QUICK_LENGTHS[window >> (LONGEST_CODE_BITS - QUICK_BITS)] as number;
    while (window >> (LONGEST_CODE_BITS - bits) >= (CODE_LIMITS[bits] as number)) bits++;
    const code = window >> (LONGEST_CODE_BITS - bits);
    const symbol = SYMBOLS[code + (SYMBOL_OFFSETS[bits] as number)] as number;
    if (bits > bitsLeft || symbol === END_OF_STRING) return -1;
    output[length++] = symbol;
    bitOffset += bits;
  }
  return length;
}
