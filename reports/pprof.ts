import { basename } from "node:path";
import { gzipSync } from "node:zlib";
import { sum } from "../results/aggregate/counts.js";
import { encodePprof } from "../results/profiles/pprof-message.js";
import type { CpuProfile } from "../results/schema/result.js";

const GZIP_HEADER_BYTES = 10;
const GZIP_FLAGS_OFFSET = 3;
const GZIP_HAS_COMMENT = 0x10;

/** The comment in its header (RFC 1952) tells a later run who wrote the file. */
function gzipWithComment(bytes: Uint8Array, comment: string): Buffer {
  const plain = gzipSync(bytes);
  plain[GZIP_FLAGS_OFFSET] = GZIP_HAS_COMMENT;
  return Buffer.concat([
    plain.subarray(0, GZIP_HEADER_BYTES),
    Buffer.from(`${comment}\0`),
    plain.subarray(GZIP_HEADER_BYTES),
  ]);
}

/** pprof adds up all functions of one name. The line is left out, since it may differ between two versions. */
const nameOf = (name: string, file: string): string =>
  name === "(anonymous)" && file ? `(anonymous in ${basename(file)})` : name;

/** Its values are CPU time per request, so that two files compare even if one server answered more requests. */
export function renderPprof({ profiler, requests, frames, calls }: CpuProfile): Buffer {
  const strings = new Map([["", 0]]);
  const indexOf = (text: string): number =>
    strings.get(text) ?? strings.set(text, strings.size).size - 1;
  const perRequest = { type: indexOf("cpu_per_request"), unit: indexOf("nanoseconds") };
  // A frame is one function and one location, whose ids start at 1. A stack starts at its innermost.
  const stacks: number[][] = [];
  const sample = calls.flatMap(({ caller, frame, selfMs }) => {
    const locationId = [frame + 1, ...(stacks[caller ?? -1] ?? [])];
    stacks.push(locationId);
    const meanNs = Math.round((1e6 * sum(selfMs, (timeMs) => timeMs)) / requests.length);
    return meanNs > 0 ? { locationId, value: [meanNs] } : [];
  });
  const profile = encodePprof({
    sampleType: [perRequest],
    defaultSampleType: perRequest.type,
    periodType: perRequest,
    sample,
    // These flags keep pprof from looking for a binary to take names from.
    mapping: [{ id: 1, hasFunctions: true, hasFilenames: true, hasLineNumbers: true }],
    location: frames.map(({ line }, index) => ({
      id: index + 1,
      mappingId: 1,
      line: [{ functionId: index + 1, line }],
    })),
    function: frames.map(({ name, file, line }, index) => ({
      id: index + 1,
      name: indexOf(nameOf(name, file)),
      filename: indexOf(file),
      startLine: line,
    })),
    comment: [indexOf(`Taken with ${profiler}. Times are per request, averaged over the rounds.`)],
    stringTable: [...strings.keys()],
  });
  return gzipWithComment(profile, "proofload");
}
