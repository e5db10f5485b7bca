import { join } from "node:path";
import { expect, test } from "vitest";
import { audit } from "../../dist/index.js";
import { repeatedIfBusy } from "../support/audited.js";
import { startProgram } from "../support/cli.js";
import { ROOT } from "../support/files.js";
import { findProgram } from "../support/programs.js";
import { closedPort } from "../support/servers.js";

const SERVICE = join(ROOT, "tests/support/audited/redis-client.cjs");

test("ioredis reconnects by itself, and needs to be given a timeout", async () => {
  const port = await closedPort();
  const flags = ["--port", `${port}`, "--bind", "127.0.0.1", "--save", ""];
  await startProgram(findProgram("redis-server"), flags).printed(/ready to accept connections/i);
  const auditWith = async (options, only) => {
    const { result } = await repeatedIfBusy(async () => ({
      result: await audit({
        command: `REDIS_URL=redis://$REDIS_HOST:$REDIS_PORT "${process.execPath}" "${SERVICE}" ${options}`,
        dependency: [`redis=127.0.0.1:${port}`],
        only: [only],
        patience: "5s",
      }),
    }));
    return result.checks[0];
  };
  const checks = await Promise.all([
    auditWith("defaults", "dependency-slow"),
    auditWith("defaults", "dependency-hang"),
    auditWith("with-timeout", "dependency-hang"),
    auditWith("defaults", "dependency-reset"),
    auditWith("gives-up", "dependency-reset"),
  ]);
  expect(checks).toMatchObject([
    { verdict: "pass", evidence: expect.stringContaining("at most 1 connection") },
    { verdict: "fail", remedy: expect.stringContaining("commandTimeout") },
    { verdict: "pass" },
    { verdict: "pass" },
    { verdict: "fail", remedy: expect.stringContaining("retryStrategy") },
  ]);
});
