// Whether a request that was unwell has been seen to get well. A few last seconds without a symptom
// do not show that: they may hold too few requests of its name, or none.
import { addTallies, partOf, type Symptom, type Tally } from "./baseline.js";

/** Where nearly all went wrong, the first that go well are no chance. */
const NEARLY_ALL = 0.9;
/** One-sided, at 99%. */
const DEVIATIONS = 2.33;

/** Whether the symptom is plainly rarer in `later` than in `earlier`. */
export function hasImproved(
  earlier: readonly Tally[],
  later: readonly Tally[],
  symptom: Symptom,
): boolean {
  const [badBefore, allBefore] = partOf(addTallies(earlier), symptom);
  const [bad, all] = partOf(addTallies(later), symptom);
  if (all === 0 || allBefore === 0) return false;
  if (badBefore >= NEARLY_ALL * allBefore && all - bad >= NEARLY_ALL * all) return true;
  // If nothing had changed, each bad one would fall in the later part with this chance.
  const chance = all / (all + allBefore);
  const due = (bad + badBefore) * chance;
  return bad < due - DEVIATIONS * Math.sqrt(due * (1 - chance));
}
