import { expect, test } from "vitest";
import { progressReporter } from "./round-progress.js";

test("progress names the faults that are on, each once, even if the update is late", () => {
  const hang = { label: "hang of db", startMs: 2000, endMs: 4200 };
  const begun = [hang, hang, { label: "restart", startMs: 4000, endMs: 6000 }];
  const named = [];
  const report = progressReporter(
    null,
    () => begun,
    ({ faults }) => named.push(faults?.join()),
  );
  for (let second = 0; second < 6; second++)
    report({ second, endMs: 1000 * second + 1300, streams: [], slowClients: [] });
  expect(named).toEqual([
    undefined,
    "hang of db",
    "hang of db",
    "hang of db,restart",
    "restart",
    undefined,
  ]);
});
