import fc from "fast-check";

/** Seeded, so that a failure comes back on every run. */
export const holds = (property, numRuns = 200) =>
  fc.assert(property, { seed: 20_261_220, numRuns });
