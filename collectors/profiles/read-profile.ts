import { gunzipSync } from "node:zlib";
import { formatQuantity } from "../../common/quantities.js";
import { readCollapsed } from "./collapsed.js";
import { readPprof } from "./pprof.js";
import { MAX_PROFILE_BYTES, ProfileError, type Samples } from "./samples.js";

const GZIP_MARK = 0x1f8b;
/** Every pprof has an empty string, whose length is written as this byte. No text has it. */
const NUL = 0;

function unzipped(bytes: Buffer): Buffer {
  if (bytes.length < 2 || bytes.readUInt16BE() !== GZIP_MARK) return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_PROFILE_BYTES });
  } catch {
    throw new ProfileError(
      `Its gzip is cut short, or holds over ${formatQuantity(MAX_PROFILE_BYTES, "bytes")}.`,
    );
  }
}

/** Reads pprof or collapsed stacks, gzipped or not. Throws a ProfileError for anything else. */
export function readProfile(file: Buffer): Samples {
  const bytes = unzipped(file);
  // PowerShell's `>` writes UTF-16.
  const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
  if (!isUtf16 && bytes.includes(NUL)) return readPprof(bytes);
  return readCollapsed(new TextDecoder(isUtf16 ? "utf-16le" : "utf-8").decode(bytes));
}
