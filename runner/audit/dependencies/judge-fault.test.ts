import { expect, test } from "vitest";
import { repeat, variantOf } from "../../../tests/support/results.js";
import { planFault } from "./fault-plans.js";
import { judgeFault } from "./judge-fault.js";

const phase = ({ failed = 0, p50 = 5 } = {}) => ({ requests: 80, failed, latencyMs: { p50 } });

/** At the usual patience, so the fault lasts 15 s. `waitsMs` is the longest that ended in each of its thirds. */
function judged(kind, given) {
  const { waitsMs = [1500, 1500, 1500], latenessMs = [], before, after, afterwards } = given;
  const { open = 10, opened = 0, amplification = 1, state = "recovered", lowerLoad } = given;
  const variant = variantOf("", [...repeat(50, [200, 5]), ...waitsMs.map((ms) => [200, ms])], {
    latenessMs,
  });
  variant.rounds[0].timeline = waitsMs.map((max, third) => ({
    startMs: 7000 + 5000 * third,
    durationMs: 1000,
    latencyMs: { max },
  }));
  const traffic = {
    name: "db",
    amplification,
    before: { peakOpenConnections: 2 },
    during: { peakOpenConnections: open, connectionsPerSecond: opened / 15 },
    after: { receivedBytesPerSecond: 20 },
  };
  const {
    verdict,
    remedies = [],
    isUntested,
  } = judgeFault({
    plan: planFault(`dependency-${kind}`, "db", 30_000),
    variant,
    fault: {
      ...{ state, recoveryMs: 0, before: phase(before), after: phase(after) },
      lowerLoad: lowerLoad && { outcome: lowerLoad },
      dependencies: [traffic],
    },
    afterwards: { isUsed: true, afterMs: 20_000, ...afterwards },
  });
  return isUntested ? "untested" : [verdict, ...remedies].join(" ");
}

const down = (failure) => ({ state: "stuck", afterwards: { isUsed: false, failure } });
const stuck = (failed, lowerLoad) => ({ state: "stuck", after: { failed }, lowerLoad });
const metastable = { state: "metastable", after: { failed: 70 } };

test.each([
  ["hang", "a timeout of 10 s", { waitsMs: [10_050] }, "pass"],
  ["hang", "one request waits it out", { waitsMs: [14_950] }, "fail dependency-hang"],
  ["hang", "the generator stood still", { waitsMs: [14_950], latenessMs: [6000] }, "untested"],
  ["hang", "the page failed before", { before: { failed: 9 } }, "untested"],
  [
    "hang",
    "a backlog is left",
    { state: "draining", after: { p50: 4000 } },
    "fail dependency-slow",
  ],
  ["hang", "it is only a little slower", { state: "stuck", after: { p50: 60 } }, "pass"],
  ["hang", "retries keep it down", { ...metastable, amplification: 3 }, "fail retries"],
  [
    "hang",
    "retries outlast less load",
    { ...stuck(80, "still-busy"), amplification: 3 },
    "fail retries",
  ],
  ["hang", "a queue keeps it down", metastable, "fail dependency-slow"],
  ["slow", "a pool of 100 fills", { open: 102 }, "pass"],
  ["slow", "a drawn-out spike half fills a pool", { open: 80, latenessMs: [900] }, "untested"],
  ["slow", "each request has a connection", { open: 250 }, "fail connection-pool"],
  ["slow", "a short timeout hides the pool", { waitsMs: [100], opened: 900 }, "undetermined"],
  ["slow", "a deadline of 10 s", { waitsMs: [4500, 9300, 10_010] }, "pass"],
  ["slow", "the wait still grows", { waitsMs: [4000, 6000, 7700] }, "undetermined"],
  [
    "slow",
    "neither is bounded",
    { open: 200, waitsMs: [13_000] },
    "fail connection-pool dependency-slow",
  ],
  ["reset", "a circuit breaker closes late", stuck(80, "not-freed"), "pass"],
  ["reset", "a part of the pool stays dead", stuck(8, "not-freed"), "fail dependency-reset"],
  ["reset", "so few fail that less load is not tried", stuck(8), "fail dependency-reset"],
  ["reset", "the page stays down", down({ status: 503 }), "fail dependency-reset"],
  [
    "reset",
    "it stays down on a busy machine",
    { ...down({ status: 503 }), latenessMs: [6000] },
    "fail dependency-reset",
  ],
  ["reset", "nothing listens any more", down({ error: "refused" }), "fail error-handler"],
  ["reset", "a rate limit hides the page", down({ status: 429 }), "untested"],
])("%s: %s", (kind, _, given, expected) => {
  expect(judged(kind, given)).toBe(expected);
});
