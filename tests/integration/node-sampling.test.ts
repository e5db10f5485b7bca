import { expect, onTestFinished, test } from "vitest";
import { NodeAgents } from "../../dist/collectors/profiles/node/node-agents.js";
import { startProgram } from "../support/cli.js";

const SCRIPT = `function brief() {
  for (const end = performance.now() + 0.7; performance.now() < end; );
}
setInterval(brief, 10);
require("node:net").createServer().listen(0, "127.0.0.1");`;

test("work of under a millisecond that follows a timer is seen", async () => {
  const agents = await NodeAgents.open();
  onTestFinished(() => agents.close());
  startProgram(process.execPath, ["--eval", SCRIPT], { env: agents.withAgent({}) });
  const { signal } = new AbortController();
  await expect.poll(() => agents.hasServer(undefined, signal), { timeout: 20_000 }).toBe(true);
  const { stacks } = await agents.profile(2000, undefined, signal);
  const seenMs = stacks
    .filter(({ frames }) => frames.some(({ name }) => name === "brief"))
    .reduce((total, { weight }) => total + weight, 0);
  // It took about 140 ms.
  expect(seenMs).toBeGreaterThan(40);
});
