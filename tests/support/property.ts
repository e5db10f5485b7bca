import fc from "fast-check";

export { seededRandom } from "../../load/random.js";

/** Seeded, so that a failure comes back on every run. */
export const holds = (property, numRuns = 200) =>
  fc.assert(property, { seed: 20_261_220, numRuns });

/** Any numbers will do as cuts. */
export function cutUp(bytes: Buffer, cuts: number[]) {
  const edges = [...new Set([0, ...cuts.map((cut) => cut % (bytes.length || 1)), bytes.length])];
  return edges
    .sort((a, b) => a - b)
    .slice(1)
    .map((end, index) => bytes.subarray(edges[index], end));
}

/** Each removes a few bytes somewhere and puts others in, with a liking for those that frame things. */
export const mutations = fc.array(
  fc.record({
    at: fc.noBias(fc.nat()),
    removed: fc.nat(2),
    added: fc.array(fc.oneof(fc.constantFrom(...Buffer.from("\r\n\0 \t:;,019af")), fc.nat(255)), {
      maxLength: 2,
    }),
  }),
  { minLength: 1, maxLength: 3 },
);

export function mutated(original: Buffer, changes) {
  const bytes = [...original];
  for (const { at, removed, added } of changes)
    bytes.splice(at % (bytes.length + 1), removed, ...added);
  return Buffer.from(bytes);
}
