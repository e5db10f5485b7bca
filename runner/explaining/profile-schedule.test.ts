import { expect, test } from "vitest";
import { planProfiles } from "./profile-schedule.js";

test.each([
  ["quick servers get a fresh start for each round", 1500, 1, [6, 1, 2]],
  ["in turns, profiles are shorter and share a start", 3000, 2, [3, 2, 1]],
  ["those of servers that start slowly share one too", 4000, 1, [3, 2, 2]],
  ["a very slow start is paid once", 20_000, 1, [1, 5, 1]],
  [
    "one that takes all the time still gets the fewest that can name a function",
    60_000,
    1,
    [1, 3, 1],
  ],
])("%s", (_, launchMs, turns, [launches, roundsPerLaunch, seconds]) => {
  expect(planProfiles(27_000, { launchMs, turns })).toEqual({ launches, roundsPerLaunch, seconds });
});
