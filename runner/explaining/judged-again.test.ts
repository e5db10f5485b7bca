import { expect, test } from "vitest";
import { simulateComparison } from "../../tests/support/simulated-comparison.js";
import { gateResult } from "../gate-result.js";

test("judging again keeps the explanation, and a wider margin drops it with the regression", async () => {
  const latencyMs = ({ name, usualMs }) => usualMs + (name === "list" ? 20 : 0);
  const { result } = await simulateComparison({ latencyMs }, { rounds: 8 });
  expect(gateResult(result).explanation).toMatchObject({ ...result.explanation, request: "list" });
  expect(gateResult(result, { margin: ["100ms"] }).explanation).toBeUndefined();
});
