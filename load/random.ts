import { createHash } from "node:crypto";
import { uniformFloat64 } from "pure-rand/distribution/uniformFloat64";
import { xoroshiro128plus } from "pure-rand/generator/xoroshiro128plus";

/** Uniform in [0, 1). */
export type Random = () => number;

/** Each purpose gets a sequence of its own, so adding a stream leaves the others as they were. */
export function deriveSeed(seed: number, purpose: string): number {
  return createHash("sha256").update(`${seed} ${purpose}`).digest().readUInt32BE();
}

export function seededRandom(seed: number, purpose: string): Random {
  const generator = xoroshiro128plus(deriveSeed(seed, purpose));
  // The first outputs of this generator still resemble the seed.
  generator.jump();
  return () => uniformFloat64(generator);
}

export function shuffled<Item>(items: readonly Item[], random: Random): Item[] {
  return items
    .map((item) => ({ item, rank: random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
}
