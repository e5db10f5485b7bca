import { expect, test } from "vitest";
import { countsOf, repeat } from "../../tests/support/results.js";
import { canShowFreeing, lowerLoadOutcome, withLowerLoad } from "./lower-load.js";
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
function outcomeOf({ callsPerSecond, laterCalls, failing = RATE, ...afterwards }) {
  const log = new SecondLog([5000], [10_000]);
  for (let second = 0; second < 20; second++) {
    const failed = second < 5 ? 0 : failing;
    const counts = countsOf([
      ...repeat(RATE - failed, [200, 5]),
      ...repeat(failed, ["timeout", 500]),
    ]);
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
  const outcome = lowerLoadOutcome(fault, log, baselineOf(log, FACTS), {
    ...{ isFreed: true, holdsFullLoad: true, requests: 400, ...afterwards },
    bytesReceived: new Map([["db", CALL_BYTES * laterCalls]]),
  });
  const { state } = withLowerLoad(fault, { fraction: 0.1, durationMs: 3000, outcome });
  return { fault, outcome, state };
}

test.each([
  ["each call is made twice", { callsPerSecond: 200, laterCalls: 400 }, "metastable"],
  [
    "a full pool retries, and drops what is late",
    { callsPerSecond: 120, laterCalls: 400 },
    "metastable",
  ],
  [
    "a full pool retries, and drops nothing",
    { callsPerSecond: 120, laterCalls: 2200 },
    "metastable",
  ],
  [
    "the 300 calls that were behind are made once",
    { callsPerSecond: 120, laterCalls: 700 },
    "draining",
  ],
  ["it made no calls until a timer ran out", { callsPerSecond: 0, laterCalls: 400 }, "stuck"],
  ["less load does not free it", { callsPerSecond: 200, laterCalls: 800, isFreed: false }, "stuck"],
  [
    "it fails again at the full load",
    { callsPerSecond: 200, laterCalls: 800, holdsFullLoad: false },
    "stuck",
  ],
])("every request times out, and %s", (_, service, state) => {
  expect(outcomeOf(service)).toMatchObject({ fault: { state: "stuck" }, state });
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
