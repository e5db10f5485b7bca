import { FEWEST_PROFILE_ROUNDS } from "../../results/profiles/slower-function.js";

/** With fewer, only a very large change stands out from its noise. */
const WANTED_ROUNDS = 5;
const MOST_LAUNCHES = 6;

export interface ProfileSchedule {
  launches: number;
  roundsPerLaunch: number;
}

/**
 * Each round gets a fresh process where time allows, since processes differ in what they compile.
 * `launchMs` and `roundMs` are what one launch and one round take of all the variants.
 */
export function planProfiles(timeMs: number, launchMs: number, roundMs: number): ProfileSchedule {
  const schedules = Array.from({ length: WANTED_ROUNDS }, (_, index) => {
    const roundsPerLaunch = index + 1;
    const fitting = Math.floor(timeMs / (launchMs + roundsPerLaunch * roundMs));
    return { launches: Math.min(MOST_LAUNCHES, fitting), roundsPerLaunch };
  });
  const least = { launches: 1, roundsPerLaunch: FEWEST_PROFILE_ROUNDS };
  const roundsIn = ({ launches, roundsPerLaunch }: ProfileSchedule): number =>
    Math.min(WANTED_ROUNDS, launches * roundsPerLaunch);
  return [...schedules, least].reduce((best, each) =>
    roundsIn(each) > roundsIn(best) ? each : best,
  );
}
