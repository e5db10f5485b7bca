import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { runFile } from "../support/cli.js";
import { listenAddress } from "../support/fault-proxy.js";
import { folderWith } from "../support/files.js";
import { stillRunning } from "../support/processes.js";
import { httpServer } from "../support/servers.js";

test("a Redis that the undo restarts as the run ends goes on serving", async () => {
  const [{ port }, { url }, folder] = [await listenAddress(), await httpServer(), folderWith()];
  const pidFile = join(folder, "pid");
  const start = `redis-server --daemonize yes --bind 127.0.0.1 --port ${port} --save "" --dir ${folder} --pidfile ${pidFile}`;
  const shell = (line) => execFileSync("sh", ["-c", line], { encoding: "utf8", stdio: "pipe" });
  const pidOnceUp = async () => {
    await vi.waitFor(() => expect(shell(`redis-cli -p ${port} ping`)).toBe("PONG\n"), 20_000);
    const pid = Number(readFileSync(pidFile, "utf8"));
    onTestFinished(() => {
      for (const each of stillRunning([pid])) process.kill(each, "SIGKILL");
    });
    return pid;
  };
  shell(start);
  const first = await pidOnceUp();
  const { result } = await runFile({
    variants: { main: { url } },
    traffic: [{ connections: 1, duration: "3s", requests: [{ think: "50ms" }] }],
    events: [{ at: "0s", duration: "60s", run: `redis-cli -p ${port} shutdown`, undo: start }],
  });
  expect(result.problems).toEqual([]);
  expect(await pidOnceUp()).not.toBe(first);
});
