import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { holds, seededRandom } from "../../tests/support/property.js";
import { simulate } from "../../tests/support/simulated-run.js";
import { mergeRounds } from "../aggregate/merge.js";

const OK = [200, 5];
const HANGS = [200, 60_000];
const ERROR = [503, 2];
const FAULT = { faults: [[5000, 10_000]], rate: 100 };

/** Well, except from the fault's start until `untilMs`. */
const unwell = (untilMs, answer) => (atMs) => (atMs >= 5000 && atMs < untilMs ? answer(atMs) : OK);
const outcomeOf = (server, options = {}, thresholds = []) => {
  const judged = simulate(server, thresholds, { ...FAULT, ...options });
  return { ...judged, fault: judged.variant.rounds[0].faults.at(-1) };
};
const everyNth = (n, answer, otherwise = OK) => {
  let count = 0;
  return () => (++count % n === 0 ? answer : otherwise);
};

test("the time to recover is never shorter than the truth, nor over a second longer", {
  tags: "slow",
}, () => {
  holds(
    fc.property(
      fc.integer({ min: 0, max: 120 }),
      fc.constantFrom(ERROR, HANGS, [200, 700], [504, 2500]),
      fc.constantFrom(20, 100),
      (tenths, answer, rate) => {
        const trueMs = 100 * tenths;
        const { fault, verdict } = outcomeOf(
          unwell(10_000 + trueMs, () => answer),
          { rate },
        );
        expect([fault.state, verdict]).toEqual(["recovered", "pass"]);
        // A second with so few slow requests counts as well.
        expect(fault.recoveryMs).toBeGreaterThanOrEqual(trueMs - 200);
        expect(fault.recoveryMs).toBeLessThanOrEqual(Math.ceil(trueMs / 1000) * 1000 + 1000);
      },
    ),
    60,
  );
});

test("the figures before, during and after are those of the requests sent then", () => {
  const { fault, finding } = outcomeOf(unwell(10_000, () => HANGS));
  expect(fault).toMatchObject({
    state: "recovered",
    recoveryMs: 0,
    before: { requests: 400, failed: 0, goodputPerSecond: 100 },
    during: { requests: 500, failed: 500, timeouts: 500, goodputPerSecond: 0 },
    after: { requests: 2000, failed: 0, goodputPerSecond: 100 },
  });
  expect(finding).toContain('The service recovered as soon as "hang of db" at second 5 ended.');
});

describe("a service that does not come back fails without any threshold", () => {
  const forEver = (answer) => unwell(Number.POSITIVE_INFINITY, answer);
  test.each([
    ["every request fails", () => forEver(() => ERROR), {}, "100% failed"],
    ["every request hangs", () => forEver(() => HANGS), {}, "100% timed out"],
    ["one request in 25 fails", () => forEver(everyNth(25, ERROR)), {}, "4% failed"],
    ["it stays slow", () => forEver(() => [200, 300]), {}, "p50 was 300 ms"],
    ["a fifth stays very slow", () => forEver(everyNth(5, [200, 800])), {}, "p90 was 800 ms"],
    ["a rare route is dead", () => everyRareRoute(), {}, "to pay, 100% failed"],
    ["a closed loop hangs", () => forEver(() => HANGS), { rate: undefined }, "stuck"],
    [
      "a closed loop hangs past its end",
      () => forEver(() => HANGS),
      { rate: undefined, durationMs: 14_000 },
      "stuck",
    ],
    [
      "a closed loop loses a request now and then",
      () => forEver(everyNth(200, HANGS, [200, 5])),
      { rate: undefined, connections: 20 },
      "stuck",
    ],
  ])("%s", (_, server, options, words) => {
    const { fault, verdict, finding } = outcomeOf(server(), options);
    expect([fault.state, verdict]).toEqual(["stuck", "fail"]);
    expect(finding).toContain(words);
  });

  function everyRareRoute() {
    let count = 0;
    return (atMs) => (++count % 100 === 0 ? [atMs >= 5000 ? 500 : 200, 5, "pay"] : OK);
  }
});

describe("a few good seconds at the end are no recovery", () => {
  const statesOf = (serverOf, options) =>
    Array.from(
      { length: 20 },
      (_, seed) => outcomeOf(serverOf(seededRandom(seed, "end")), options).fault.state,
    );

  test("for a dead route that is asked for every other second", () => {
    let count = 0;
    const server = (atMs) => (++count % 200 === 0 ? [atMs >= 5000 ? 500 : 200, 5, "pay"] : OK);
    const { fault, finding } = outcomeOf(server);
    expect([fault.state, finding]).toEqual(["stuck", expect.stringContaining("to pay")]);
  });

  test("but the first successes of such a route are one", () => {
    let count = 0;
    const server = (atMs) =>
      ++count % 200 === 0 ? [atMs >= 5000 && atMs < 20_000 ? 500 : 200, 5, "pay"] : OK;
    expect(outcomeOf(server).fault).toMatchObject({ state: "recovered", recoveryMs: 10_000 });
  });

  test("for a route that is no longer asked for", () => {
    let count = 0;
    const server = (atMs) =>
      atMs < 15_000 && ++count % 2 ? [atMs >= 5000 ? 500 : 200, 5, "pay"] : OK;
    expect(outcomeOf(server).fault.state).toBe("stuck");
  });

  test("for random errors of 2% that last", { tags: "slow" }, () => {
    const serverOf = (random) => (atMs) => (atMs >= 5000 && random() < 0.02 ? ERROR : OK);
    const states = statesOf(serverOf, { rate: 50 });
    expect(states.filter((state) => state === "recovered").length).toBeLessThanOrEqual(2);
  });

  test("for a closed loop with connections that hang on every request", () => {
    // The simulation runs one connection after another.
    let connection = 0;
    const server = (atMs) => {
      if (atMs === 0) connection += 1;
      return atMs >= 5000 && connection % 2 ? HANGS : [200, 50];
    };
    expect(outcomeOf(server, { rate: undefined, connections: 40 }).fault.state).toBe("stuck");
  });
});

test("requests that hang between two faults are held against the first", () => {
  const hangsSome = everyNth(5, HANGS);
  const faults = [
    [4000, 6000],
    [12_000, 13_000],
  ];
  const { variant } = outcomeOf(
    (atMs) => (atMs >= 4000 && atMs < 12_000 ? hangsSome() : OK),
    { faults },
    ["recovery >= 0s"],
  );
  expect(variant.rounds[0].faults.map(({ state }) => state === "recovered")).toEqual([false, true]);
});

test("a fault that was not judged keeps a run from passing, unless it lasts to the end and thresholds judge that", () => {
  const verdictOf = (faults, thresholds) => outcomeOf(() => OK, { faults }, thresholds).verdict;
  expect(verdictOf([[0, 10_000]], ["p99 < 1s"])).toBe("inconclusive");
  expect(verdictOf([[0, 30_000]], [])).toBe("inconclusive");
  expect(verdictOf([[0, 30_000]], ["p99 < 1s"])).toBe("pass");
});

test("a check that fails in the fault is excused only if it stops failing", () => {
  const verdictOf = (failedCheckSeconds) =>
    outcomeOf(
      unwell(10_000, () => ERROR),
      { failedCheckSeconds },
    ).verdict;
  expect(
    [
      [6, 9],
      [6, 28],
      [2, 6],
    ].map(verdictOf),
  ).toEqual(["pass", "fail", "fail"]);
});

test("a round whose recovery was not judged is not left out of the worst", () => {
  const [judged, unjudged] = [10_000, 29_500].map(
    (endMs) => outcomeOf(() => OK, { faults: [[5000, endMs]] }).variant.rounds[0],
  );
  expect(mergeRounds([judged, judged], () => "sum").recovery).toEqual({
    afterMs: 0,
    recovered: true,
  });
  expect(mergeRounds([judged, unjudged], () => "sum").recovery).toBeNull();
});

test("errors too few to tell from chance are warned of", () => {
  const { verdict, warnings } = outcomeOf(unwell(Number.POSITIVE_INFINITY, everyNth(250, ERROR)));
  expect(verdict).toBe("pass");
  expect(warnings.join()).toContain("8 of 2,000 requests failed after the recovery");
});

test("a backlog that shrinks is still draining, and one that has gone has recovered", () => {
  const backlog = (shrinks) => (atMs) =>
    atMs < 5000 ? OK : [200, Math.max(5, 5000 - shrinks * (atMs - 5000))];
  expect(outcomeOf(backlog(0.1))).toMatchObject({ verdict: "fail", fault: { state: "draining" } });
  expect(outcomeOf(backlog(0.5)).fault).toMatchObject({ state: "recovered", recoveryMs: 5000 });
});

test("a relapse starts the time anew, and one pause of the machine does not", () => {
  const again = (fromMs, toMs, answer) => (atMs) =>
    atMs >= fromMs && atMs < toMs ? answer : unwell(10_000, () => ERROR)(atMs);
  expect(outcomeOf(again(15_000, 17_000, ERROR)).fault.recoveryMs).toBe(7000);
  for (const fromMs of [15_000, 29_000])
    expect(outcomeOf(again(fromMs, fromMs + 600, [200, 300])).fault.recoveryMs).toBe(0);
});

test("a service with a long tail and some errors of its own is not taken for stuck", {
  tags: "slow",
}, () => {
  const states = Array.from({ length: 40 }, (_, seed) => {
    const random = seededRandom(seed, "service");
    const usual = () => [
      random() < 0.02 ? 500 : 200,
      20 * Math.exp(3 * (random() - random())),
      random() < 0.1 ? "pay" : "login",
    ];
    const server = (atMs) => (atMs >= 5000 && atMs < 10_000 ? ERROR : usual());
    return outcomeOf(server, { rate: 50, durationMs: 20_000 }).fault.state;
  });
  expect(new Set(states)).toEqual(new Set(["recovered"]));
});

test("thresholds read the time from the last fault, and an earlier one must be recovered from too", () => {
  const faults = [
    [5000, 8000],
    [15_000, 18_000],
  ];
  const quick = (atMs) =>
    faults.some(([from, to]) => atMs >= from && atMs < to + 2000) ? ERROR : OK;
  expect(outcomeOf(quick, { faults }, ["recovery <= 2s"]).verdict).toBe("pass");
  expect(outcomeOf(quick, { faults }, ["recovery < 2s"]).verdict).toBe("fail");
  const { verdict, finding } = outcomeOf(
    unwell(18_000, () => ERROR),
    { faults },
    ["recovery < 5s"],
  );
  expect(verdict).toBe("fail");
  expect(finding).toContain('stuck 7 s after "hang of db" at second 5 ended');
});

test("faults that follow each other closely have one outcome", () => {
  const faults = [
    [5000, 7000],
    [8000, 10_000],
  ];
  const { variant } = outcomeOf(
    unwell(10_000, () => ERROR),
    { faults },
  );
  expect(variant.rounds[0].faults).toMatchObject([{ startMs: 5000, endMs: 10_000 }]);
});

test("a limit on recovery never passes for a service that was only watched for less", () => {
  const stuck = unwell(Number.POSITIVE_INFINITY, () => ERROR);
  expect(outcomeOf(stuck, {}, ["recovery < 60s"]).thresholds[0].passed).toBe(false);
  expect(outcomeOf(stuck, {}, ["recovery >= 10s"]).verdict).toBe("pass");
});

test.each([
  ["no-baseline", [[0, 10_000]]],
  ["not-watched", [[5000, 29_500]]],
])("a fault that is not judged (%s) excuses no outage and meets no limit", (reason, faults) => {
  const server = (atMs) => (atMs >= faults[0][0] && atMs < faults[0][1] ? ERROR : OK);
  const { fault, verdict, warnings } = outcomeOf(server, { faults });
  expect([fault.state, fault.unjudgedBecause, verdict]).toEqual(["unjudged", reason, "fail"]);
  expect(warnings.join()).toContain("was not judged");
  expect(outcomeOf(() => OK, { faults }, ["recovery < 5s"]).verdict).toBe("fail");
});

test("an outage before the fault is not excused by it", () => {
  const server = (atMs) =>
    (atMs > 3000 && atMs < 8000) || (atMs >= 20_000 && atMs < 22_000) ? ERROR : OK;
  const { verdict, finding } = outcomeOf(server, { faults: [[20_000, 22_000]] });
  expect(verdict).toBe("fail");
  expect(finding).toContain("from second 3");
});

test("a closed loop's percentile does not pass for leaving the fault out", () => {
  const stalls = unwell(10_000, (atMs) => [200, 10_000 - atMs]);
  expect(outcomeOf(stalls, { rate: undefined }, ["p99 < 100ms"]).verdict).toBe("fail");
  expect(outcomeOf(stalls, { rate: undefined }).verdict).toBe("pass");
});

test("a request that does not need the dependency is named if it suffers", () => {
  const service = (spreads) => {
    let count = 0;
    return (atMs) => {
      const name = ++count % 2 ? "pay" : "login";
      const isHit = atMs >= 5000 && atMs < 10_000 && (spreads || name === "pay");
      return [200, isHit ? 900 : 5, name];
    };
  };
  const isolated = outcomeOf(service(false), { usedBy: ["pay"] });
  expect(isolated.fault.requests).toMatchObject([
    { name: "login", suffered: false, isBystander: true },
    { name: "pay", suffered: true, isBystander: false },
  ]);
  expect(isolated.warnings.join()).not.toContain("do not need");
  expect(outcomeOf(service(true), { usedBy: ["pay"] }).warnings.join()).toMatch(
    /do not need the dependency suffered .* too: login\./,
  );
});

test("a gate fails a candidate that stays down, and does not block the one that mends its baseline", () => {
  const [down, mended] = [Number.POSITIVE_INFINITY, 10_000].map((ms) => unwell(ms, () => ERROR));
  const slower = (atMs) => (mended(atMs) === OK ? [200, 9] : ERROR);
  const options = { ...FAULT, rate: 20, rounds: 6, scenario: { compare: true } };
  expect(simulate({ old: mended, new: mended }, [], options).verdict).toBe("pass");
  expect(simulate({ old: mended, new: slower }, [], options).verdict).toBe("fail");
  expect(simulate({ old: mended, new: down }, [], options).finding).toContain(
    "new: The service was stuck",
  );
  expect(simulate({ old: down, new: down }, [], options).verdict).toBe("fail");
  const fix = simulate({ old: down, new: slower }, [], options);
  expect(fix.verdict).toBe("inconclusive");
  expect(fix.finding).toMatch(/^new: The service recovered .* old did not recover from a fault/);
  expect(fix.warnings.join()).toContain("old: The service was stuck");
});

test("a fault late in a long run is still timed to the second", () => {
  const server = (atMs) => (atMs >= 2_000_000 && atMs < 2_008_000 ? ERROR : [200, 1]);
  const options = { faults: [[2_000_000, 2_005_000]], rate: 4, durationMs: 2_030_000 };
  expect(outcomeOf(server, options).fault).toMatchObject({ state: "recovered", recoveryMs: 3000 });
});
