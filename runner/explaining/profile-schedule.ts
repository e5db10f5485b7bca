import { FEWEST_PROFILE_ROUNDS } from "../../results/profiles/slower-function.js";

/** With fewer, only a very large change stands out from its noise. */
const WANTED_ROUNDS = 5;
/** Processes differ in what they compile, and one launch meets one mood of the machine. */
const WANTED_LAUNCHES = 3;
const MOST_LAUNCHES = 6;
/** Go and py-spy take whole seconds. */
const SECONDS = [2, 1];
/** To start a profiler and read its profile. */
const OVERHEAD_MS = 250;

export interface ProfileSchedule {
  launches: number;
  roundsPerLaunch: number;
  /** Of one profile. */
  seconds: number;
}

export interface LaunchCost {
  /** To start, warm up and stop all the variants. */
  launchMs: number;
  /** 1 if the variants run together. */
  turns: number;
}

/** The least that can name a function. */
export const LEAST_SCHEDULE: ProfileSchedule = {
  launches: 1,
  roundsPerLaunch: FEWEST_PROFILE_ROUNDS,
  seconds: 1,
};

export function launchDurationMs(
  { roundsPerLaunch, seconds }: Omit<ProfileSchedule, "launches">,
  { launchMs, turns }: LaunchCost,
): number {
  return launchMs + turns * roundsPerLaunch * (1000 * seconds + OVERHEAD_MS);
}

/** Enough rounds come first, then enough launches, then long profiles. */
function scoreOf({ launches, roundsPerLaunch }: ProfileSchedule): number {
  const rounds = Math.min(WANTED_ROUNDS, launches * roundsPerLaunch);
  return 10 * rounds + Math.min(WANTED_LAUNCHES, launches);
}

/** Each round gets a fresh process where time allows. */
export function planProfiles(timeMs: number, cost: LaunchCost): ProfileSchedule {
  const schedules = SECONDS.flatMap((seconds) =>
    Array.from({ length: WANTED_ROUNDS }, (_, index) => {
      const each = { roundsPerLaunch: index + 1, seconds };
      const fitting = Math.floor(timeMs / launchDurationMs(each, cost));
      return { ...each, launches: Math.min(MOST_LAUNCHES, fitting) };
    }),
  );
  return [...schedules, LEAST_SCHEDULE].reduce((best, each) =>
    scoreOf(each) > scoreOf(best) ? each : best,
  );
}
