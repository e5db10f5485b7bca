// A noisy neighbour: it burns a core in spells of random length, with rests between, for a set time.
import { setTimeout as sleep } from "node:timers/promises";

const SHORTEST_SPELL_MS = 200;
const LONGEST_SPELL_MS = 4000;

const endMs = performance.now() + 1000 * Number(process.argv[2]);
const spellMs = (): number =>
  SHORTEST_SPELL_MS + Math.random() * (LONGEST_SPELL_MS - SHORTEST_SPELL_MS);

while (performance.now() < endMs) {
  await sleep(spellMs());
  const spellEndMs = performance.now() + spellMs();
  while (performance.now() < spellEndMs);
}
