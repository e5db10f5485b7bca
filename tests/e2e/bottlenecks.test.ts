import { availableParallelism } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { resultFrom } from "../support/cli.js";
import { folderWith, ROOT } from "../support/files.js";

async function search(command, scenario, flags, files = {}) {
  const variants = { main: { command } };
  const text = JSON.stringify({ name: "limit", variants, warmup: 0, ...scenario });
  const cwd = folderWith({ "scenario.json": text, ...files });
  return (await resultFrom(["capacity", "scenario.json", ...flags], { cwd })).result;
}

test("capacity puts the limit of a busy loop down to its thread", async () => {
  // By the clock, so that one request a second is too many on any machine.
  const server = `require("node:http").createServer((_, response) => {
    for (const untilMs = performance.now() + 1500; performance.now() < untilMs; );
    response.end();
  }).listen(process.env.PORT, "127.0.0.1");`;
  const traffic = [{ rate: 1, duration: "2s" }];
  const { explanation } = await search("node server.cjs", { traffic }, [], {
    "server.cjs": server,
  });
  expect(availableParallelism() > 1 ? ["event-loop"] : ["event-loop", "cpu"]).toContain(
    explanation.cause,
  );
  expect(explanation.span).toBeUndefined();
});

test("capacity puts the limit of a pool down to the span that waits for it", async () => {
  // The pool is small in every second launch, which is that of the higher rate. So two steps end the search.
  const service = join(ROOT, "tests/support/pooled-service.cjs");
  const command = `if rm launched; then slots=1; else slots=8; touch launched; fi; exec node "${service}" $slots`;
  const scenario = {
    traffic: [{ rate: 20, duration: "1900ms" }],
    thresholds: ["p99 < 1500ms"],
  };
  const { capacity, explanation } = await search(command, scenario, ["--max-rate", "21"]);
  expect(capacity).toMatchObject({ ratePerSecond: 20, limit: "server" });
  expect(explanation).toMatchObject({
    cause: "dependency",
    span: { service: "shop", name: "db.query" },
  });
  expect(explanation.lines[0]).toMatch(/^`db\.query` took .* at 21\/s, up from .* at 20\/s\.$/);
});
