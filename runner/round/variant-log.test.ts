import { expect, test } from "vitest";
import { scrubBreakdown } from "./variant-log.js";

test("operations that differ only in a secret become one, with all of their time", () => {
  const operation = (name, selfMs) => ({ service: "shop-key1", name, selfMs, errorMs: 1, runs: 1 });
  const operations = [operation("render", 4), operation("GET /key1", 3), operation("GET /key2", 2)];
  expect(scrubBreakdown({ operations }, (text) => text.replace(/key\d/, "***")).operations).toEqual(
    [
      { service: "shop-***", name: "GET /***", selfMs: 5, errorMs: 2, runs: 2 },
      { service: "shop-***", name: "render", selfMs: 4, errorMs: 1, runs: 1 },
    ],
  );
});
