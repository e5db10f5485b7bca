// The keeper stands between the runner and one launched program. A runner that is killed outright
// can clean up nothing, but its channel to the keeper closes, and the keeper then ends the program.
import { spawn } from "node:child_process";
import { endTree, LAUNCH_ID_VARIABLE } from "./end-tree.js";
import type { FromKeeper, KeeperOrder } from "./kept-process.js";

const tell = (message: FromKeeper): void => {
  if (process.connected) process.send?.(message, undefined, undefined, () => undefined);
};

process.once("message", ({ program, launchId }: KeeperOrder) => {
  const child = spawn(program.command, program.args ?? [], {
    cwd: program.cwd,
    env: { ...program.env, [LAUNCH_ID_VARIABLE]: launchId },
    shell: program.args === undefined,
    stdio: ["ignore", "inherit", "inherit"],
    // A group of its own: the terminal's Ctrl-C passes it by, and its children can be found.
    detached: process.platform !== "win32",
  });
  child.on("error", (error) => tell({ kind: "ended", how: `could not be run (${error.message})` }));
  child.on("exit", (code, signal) =>
    tell({ kind: "ended", how: signal ? `was killed by ${signal}` : `exited with code ${code}` }),
  );
  const { pid } = child;
  if (pid !== undefined) tell({ kind: "started", pid });

  const end = async (): Promise<void> => {
    if (pid !== undefined) await endTree(pid, launchId);
    process.exit(0);
  };
  for (const event of ["disconnect", "SIGTERM", "SIGINT", "SIGHUP"]) process.once(event, end);
  if (!process.connected) void end();
});
