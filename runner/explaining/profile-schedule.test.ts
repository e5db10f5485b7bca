import { expect, test } from "vitest";
import { planProfiles } from "./profile-schedule.js";

test.each([
  ["quick servers get a fresh start for each round", 1500, 2250, [6, 1]],
  ["in turns, rounds share a start", 3000, 4500, [1, 5]],
  ["so do those of servers that start slowly", 4000, 2250, [3, 2]],
  [
    "one that takes all the time still gets the fewest that can name a function",
    60_000,
    2250,
    [1, 3],
  ],
])("%s", (_, launchMs, roundMs, [launches, roundsPerLaunch]) => {
  expect(planProfiles(27_000, launchMs, roundMs)).toEqual({ launches, roundsPerLaunch });
});
