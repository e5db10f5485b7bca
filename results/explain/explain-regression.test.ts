import { expect, test } from "vitest";
import { sampledProfile } from "../../tests/support/profiles.js";
import { simulateComparison } from "../../tests/support/simulated-comparison.js";
import { explainRegression } from "./explain-regression.js";

const slowerBy = (addedMs, slow = "checkout") => ({
  latencyMs: ({ name, usualMs }) => usualMs + (name === slow ? addedMs : 0),
});
/** Checkout is 17% of the mix. */
const COMPUTING = { ...slowerBy(20), cpuMsPerRequest: 1 + 0.17 * 20 };

async function explained(changes, before = {}, after = {}) {
  const { variants, comparisons } = await simulateComparison(changes, { rounds: 8 });
  const [baseline, candidate] = [before, after].map((more, at) => ({ ...variants[at], ...more }));
  return explainRegression([{ baseline, candidate, paired: true }], comparisons);
}

const profiles = (addedMs) =>
  [0, addedMs].map((ms) => ({
    cpuProfile: sampledProfile(
      { route: 0.9, "route;tax@src/tax.js:12": 0.1 + ms },
      { seed: `${ms}` },
    ),
  }));

const spans = (...operations) => ({
  requestSpans: [
    {
      request: "checkout",
      typical: {
        traces: 20,
        meanMs: operations.reduce((total, [, selfMs]) => total + selfMs, 0),
        operations: operations.map(([name, selfMs, runs]) => ({
          service: "shop",
          name,
          selfMs,
          runs,
          errorMs: 0.1,
        })),
      },
    },
  ],
});

test("more CPU time in one request is put down to that request and its function", async () => {
  const { lines, ...rest } = await explained(COMPUTING, ...profiles(3.4));
  expect(rest).toMatchObject({ request: "checkout", cause: "computes", function: { name: "tax" } });
  expect(lines.map((line) => line.replace(/[\d.]+ ms/g, "N ms"))).toEqual([
    "`checkout` slowed down most: its p50 went from N ms to N ms.",
    "The server computes more: its CPU time went from N ms to N ms per request, averaged over all requests.",
    "`tax` at `src/tax.js:12` takes N ms (N ms to N ms) more per request, averaged over all requests.",
  ]);
});

test("a wait is not put down to the little CPU time that it takes to start it", async () => {
  const explanation = await explained({ ...slowerBy(20), cpuMsPerRequest: 1.2 }, ...profiles(0.2));
  expect(explanation).toMatchObject({ request: "checkout", cause: "waits" });
  expect(explanation.function).toBeUndefined();
});

test("a synchronous call that blocks without CPU time is named", async () => {
  const explanation = await explained(slowerBy(20), ...profiles(3.4));
  expect(explanation).toMatchObject({ cause: "waits", function: { name: "tax" } });
});

test("in a full server, a little more CPU time explains a long queue", async () => {
  const changes = { latencyMs: ({ usualMs }) => 20 * usualMs, cpuMsPerRequest: 12 };
  expect((await explained(changes)).cause).toBe("computes");
});

test("a long wait in a half busy server is not put down to its little added CPU time", async () => {
  const changes = { latencyMs: ({ usualMs }) => usualMs + 400, cpuMsPerRequest: 7 };
  const explanation = await explained(changes, ...profiles(2));
  expect([explanation.cause, explanation.function]).toEqual([undefined, undefined]);
});

test("without figures of CPU time, a function must still account for the rise", async () => {
  const { variants, comparisons } = await simulateComparison(slowerBy(200, "list"), { rounds: 8 });
  const [baseline, candidate] = profiles(3).map((profile, at) => {
    const rounds = variants[at].rounds.map((round) => ({ ...round, processes: [] }));
    return { ...variants[at], ...profile, rounds };
  });
  const { lines } = explainRegression([{ baseline, candidate, paired: true }], comparisons);
  expect(lines).toEqual([expect.stringContaining("`list` slowed down most")]);
});

test("the request that gained most time is named, not the quick one that queued behind it", async () => {
  const latencyMs = ({ name, usualMs }) => usualMs + ({ checkout: 20, item: 8 }[name] ?? 0);
  expect((await explained({ latencyMs })).request).toBe("checkout");
});

test("N+1 queries are told by their count", async () => {
  const { lines, span } = await explained(
    slowerBy(20),
    spans(["POST", 29, 1], ["SELECT `items`", 1, 1]),
    spans(["POST", 29, 1], ["SELECT `items`", 21, 21]),
  );
  expect(span.runs).toEqual([1, 21]);
  expect(lines[2]).toBe("`SELECT 'items'` ran 21 times a request, up from 1, which adds 20 ms.");
});

test("a span that was renamed has not run more often", async () => {
  const { span } = await explained(
    slowerBy(20),
    spans(["old", 25, 9], ["lock", 5, 1]),
    spans(["new", 25, 9], ["lock", 25, 1]),
  );
  expect(span?.name).not.toBe("new");
});

test("identical code has no explanation", async () => {
  expect(await explained({}, ...profiles(0))).toBeUndefined();
});
