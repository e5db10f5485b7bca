import { expect, test } from "vitest";
import { countsOf, repeat } from "../../tests/support/results.js";
import { canShowFreeing, lowerLoadOutcome, withLowerLoad, workOf } from "./lower-load.js";
import { baselineOf, measureFaults } from "./measure-faults.js";
import { SecondLog } from "./second-log.js";

const RATE = 100;
const CALL_BYTES = 50;
const FACTS = {
  disturbances: [{ label: "hang of db", dependency: "db", startMs: 5000, endMs: 10_000 }],
  dependencies: [{ name: "db", usedBy: undefined }],
  ending: "complete",
};

/**
 * Twenty seconds at 100 requests each, of which `failing` time out from the fault on. After the fault
 * the dependency answers `callsPerSecond`, and `laterCalls` more while 400 requests try less load.
 */
function outcomeOf({
  callsPerSecond,
  laterCalls,
  failing = RATE,
  failure = ["timeout", 500],
  ...afterwards
}) {
  const log = new SecondLog([5000], [10_000]);
  for (let second = 0; second < 20; second++) {
    const failed = second < 5 ? 0 : failing;
    const counts = countsOf([...repeat(RATE - failed, [200, 5]), ...repeat(failed, failure)]);
    const stream = {
      name: "users",
      windowEndMs: 1000 * (second + 1),
      namedRequests: [{ name: "pay", counts }],
    };
    log.addUpdate({ second, streams: [stream] });
    const bytes = CALL_BYTES * (second < 5 ? RATE : second < 10 ? 0 : callsPerSecond);
    const traffic = {
      connections: 0,
      peakOpenConnections: 1,
      bytesSent: bytes,
      bytesReceived: bytes,
    };
    log.addTraffic("db", second, traffic);
  }
  const [fault] = measureFaults(log, FACTS);
  const later = {
    ...{ isFreed: true, holdsFullLoad: true, isStillBusy: false, requests: 400, ...afterwards },
    bytesSent: new Map([["db", CALL_BYTES * laterCalls]]),
  };
  const work = workOf(fault, log, baselineOf(log, FACTS), later);
  const outcome = lowerLoadOutcome(fault, work, later);
  return {
    fault,
    outcome,
    final: withLowerLoad(fault, { fraction: 0.1, durationMs: 3000, outcome }, work),
  };
}

const NOT_FREED = { isFreed: false, holdsFullLoad: false };

test.each([
  ["each call is made twice", [200, 400], {}, "metastable freed"],
  ["a full pool retries, and drops what is late", [120, 400], {}, "metastable freed"],
  ["a full pool retries, and drops nothing", [120, 2200], {}, "metastable freed"],
  ["the 300 calls that were behind are made once", [120, 700], {}, "draining backlog"],
  ["a backlog is worked off very slowly", [101, 890], {}, "draining backlog"],
  ["it made no calls until a timer ran out", [0, 400], {}, "stuck unexplained"],
  ["it queued its calls until a timer ran out", [0, 1900], {}, "stuck timer"],
  ["they fail at once, and it makes no calls", [0, 400], { failure: [500, 1] }, "stuck timer"],
  [
    "its retries are queued deeply",
    [200, 900],
    { firstCalls: new Map([["db", 12]]) },
    "metastable freed",
  ],
  [
    "its retries fail under less load too",
    [200, 500],
    { firstCalls: new Map([["db", 2]]) },
    "stuck unexplained",
  ],
  [
    "a backlog's requests time out as soon as usual ones end",
    [120, 700],
    { failure: ["timeout", 6] },
    "draining backlog",
  ],
  [
    "they fail at once, while it goes on calling",
    [200, 400],
    { failure: [500, 1] },
    "stuck unexplained",
  ],
  ["less load does not free it", [0, 0], NOT_FREED, "stuck not-freed"],
  [
    "its retries outlast the lower load",
    [200, 2000],
    { ...NOT_FREED, isStillBusy: true },
    "stuck still-busy",
  ],
  ["it fails again at the full load", [200, 800], { holdsFullLoad: false }, "stuck fails-again"],
])("every request fails, and %s", (_, [callsPerSecond, laterCalls], more, expected) => {
  const { fault, outcome, final } = outcomeOf({ callsPerSecond, laterCalls, ...more });
  expect([fault.state, `${final.state} ${outcome}`]).toEqual(["stuck", expected]);
});

test("retries that waited in the service's pool count as amplification", () => {
  const { fault, final } = outcomeOf({ callsPerSecond: 120, laterCalls: 2200 });
  expect([fault, final].map(({ dependencies }) => dependencies[0].amplification)).toEqual([0.8, 2]);
});

test("amplification is the dependency's traffic for each request, over the usual", () => {
  const { fault } = outcomeOf({ callsPerSecond: 300, laterCalls: 0 });
  // 3,000 calls for the 1,500 requests since the fault began.
  expect(fault.dependencies[0].amplification).toBe(2);
});

test("less load is not tried where a few seconds of it could miss the errors", () => {
  const service = { callsPerSecond: 100, laterCalls: 400 };
  const { fault } = outcomeOf({ ...service, failing: 4 });
  expect([fault.state, canShowFreeing(fault)]).toEqual(["stuck", false]);
  expect(canShowFreeing(outcomeOf({ ...service, failing: 40 }).fault)).toBe(true);
});
