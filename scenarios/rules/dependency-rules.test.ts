import { expect, test } from "vitest";
import { checkAlone } from "../../tests/support/check-scenario.js";
import { sourceFromObject } from "../source/source.js";

const DB = { upstream: "127.0.0.1:5432" };
const HANG = { at: "3s", duration: "1s", dependency: "db", fault: "hang" };
const TWO = { old: { command: "x" }, new: { command: "y" } };
const load = (changes = {}) =>
  checkAlone(
    sourceFromObject({
      name: "shop",
      variants: { main: { command: "x" } },
      dependencies: { db: DB },
      traffic: [{ name: "orders", rate: 5 }],
      events: [HANG],
      ...changes,
    }),
  );
const event = (changes) => ({ events: [JSON.parse(JSON.stringify({ ...HANG, ...changes }))] });
const db = (changes) => ({ dependencies: { db: { ...DB, ...changes } } });

test.each([
  [db({ listen: "0.0.0.0:6432" }), "listen: A fault proxy listens only on loopback"],
  [db({ listen: "127.example.com:6432" }), "listens only on loopback"],
  [db({ listen: "localhost:5432" }), "cannot listen where the dependency does"],
  [db({ upstream: "127.0.0.1" }), "upstream: Give a host and a port alone"],
  [db({ upstream: "127.0.0.1:65536" }), "Give a host and a port alone"],
  [db({ upstream: "origin" }), "Only the built-in target comes with its own origin"],
  [db({ usedBy: ["order"] }), 'usedBy[0]: "order" is not a stream or a named request'],
  [{ dependencies: { db: DB, DB } }, "db sets DB_PORT too"],
  [{ dependencies: {} }, "A fault needs a dependency"],
  [{ variants: { main: { url: "http://127.0.0.1:1" } } }, "Add listen"],
  [{ variants: { main: { image: "shop" } } }, "--network host"],
  [{ variants: { main: { command: "x", dependencies: { dp: {} } } } }, '"dp" is not one of'],
  [{ variants: TWO, drive: "together" }, "Variants that meet faults must take turns"],
  [event({ dependency: "dp" }), '"dp" is not one of the dependencies'],
  [event({ dependency: undefined }), "like dependency: db"],
  [event({ duration: undefined }), "Say how long the fault lasts"],
  [event({ fault: "latency" }), "like latency: 500ms"],
  [event({ fault: "latency", latency: "1s", jitter: "2s" }), "jitter: An answer cannot come early"],
  [event({ fault: "bandwidth" }), "like bandwidth: 100kB/s"],
  [event({ latency: "1s" }), "latency: This applies only to an event with fault: latency"],
  [event({ run: "true" }), "exactly one of signal, fault and run"],
  [event({ at: "1h" }), "The traffic ends before this event"],
  [{ events: [{ at: "1s", run: "a", undo: "b" }] }, "Say when to undo"],
  [{ events: [], thresholds: ["recovery < 1s"] }, "or an event with a fault"],
])("%j is refused", async (changes, message) => {
  await expect(load(changes)).rejects.toThrow(message);
});

test("a URL in place of an address is not echoed, since it may hold a password", async () => {
  const error = await load(db({ upstream: "postgres://app:hunter2@db:5432" })).catch((e) => e);
  expect(error.message).toMatch(/Give a host and a port alone/);
  expect(error.message).not.toContain("hunter2");
});

test("each kind of event reaches the runner with its units, and a variant has its own addresses", async () => {
  const { events, faults, commands, variants, drive } = await load({
    variants: { ...TWO, new: { command: "y", dependencies: { db: { listen: 6433 } } } },
    events: [
      { ...HANG, fault: "bandwidth", bandwidth: "8Mbit/s", share: "25%" },
      { at: "4s", run: `echo \${UNSET_ANYWHERE}` },
      { at: "5s", signal: "SIGHUP" },
    ],
  });
  const fault = { kind: "bandwidth", bytesPerSecond: 1e6, share: 0.25 };
  expect(faults).toEqual([{ atMs: 3000, durationMs: 1000, dependency: "db", fault }]);
  expect(commands).toEqual([{ atMs: 4000, run: `echo \${UNSET_ANYWHERE}` }]);
  expect(events).toEqual([{ at: 5000, signal: "SIGHUP" }]);
  expect(variants.map(({ dependencies }) => dependencies[0].listen?.port)).toEqual([
    undefined,
    6433,
  ]);
  expect(drive).toBe("turns");
});
