import { setTimeout as sleep } from "node:timers/promises";
import { listenersAmong } from "../../collectors/process-ports.js";
import { listMembers } from "./end-tree.js";
import { forShell } from "./for-shell.js";
import { type Launched, TargetError } from "./launched.js";
import type { OutputLog } from "./output-log.js";
import { hostListeningOn, refuses, releasePort, reserveFreePort } from "./ports.js";
import { awaitReady, type Readiness, settingNames } from "./readiness.js";
import { SupervisedProcess } from "./supervised-process.js";

export interface CommandLaunch extends Readiness {
  command: string;
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** By default a free one. */
  port: number | undefined;
  log: OutputLog;
  warn: (text: string) => void;
}

/** As printed by Node, the C library, gunicorn, Spring Boot and Windows. */
const PORT_IN_USE =
  /EADDRINUSE|address (already )?in use|connection in use|port \d+ (is|was) already in use|only one usage of each socket address/i;
const PORT_POLL_MS = 50;
const UNSEEN_SERVER =
  "The process that listens on the command's port cannot be traced to the command, as when Docker or a service manager starts it. So its CPU and memory are not measured, and signals may not reach it.";

/** False only where the system shows that the port is held by others alone. */
function mayHoldPort({ tree }: SupervisedProcess, port: number): boolean {
  const look = (): boolean => {
    const members = tree && listMembers(tree);
    return !members || listenersAmong(members, port)?.length !== 0;
  };
  // A server that is just daemonising can slip through one look.
  return look() || look();
}

/** Runs a shell command with its port in `PORT`, and waits until it is ready there. */
export async function launchCommand(launch: CommandLaunch): Promise<Launched> {
  const { command, cwd, env, log, warn, port: fixedPort } = launch;
  const names = settingNames(launch);
  if (fixedPort && (await hostListeningOn(fixedPort))) {
    throw new TargetError(
      `Something already listens on port ${fixedPort}, and would be measured in place of the command. Stop it, or change ${names.port}.`,
    );
  }
  const port = fixedPort ?? (await reserveFreePort());
  const withPort = { ...env, PORT: String(port) };
  const program = { command: forShell(command, process.platform, withPort), cwd, env: withPort };
  let host: string | undefined;
  const hasServerEnded = async (): Promise<boolean> => host !== undefined && refuses(host, port);
  const portAdvice = fixedPort
    ? `Its output says that a port is in use. Stop what holds that port, or check ${names.port}.`
    : `Its output says that a port is in use. Make it listen on the port in $PORT, or, if its port is fixed, set ${names.port}: the variants then run one after another.`;
  const server = new SupervisedProcess("The command", program, {
    log,
    hasServerEnded,
    adviceOn: (output) => (PORT_IN_USE.test(output) ? portAdvice : undefined),
  });
  const fix = fixedPort
    ? `Check ${names.port}`
    : `Make it listen on the port in $PORT, set ${names.port}`;
  const listening = {
    port,
    findHost: async () => {
      host = await hostListeningOn(port);
      return host;
    },
    unmet: () => `nothing listens on port ${port}. ${fix}, or raise ${names.readyTimeout}`,
  };
  const warnOfLeftover = async (): Promise<void> => {
    if (await hostListeningOn(port))
      warn(
        `Something still listens on port ${port}. It cannot be traced to the command, so proofload left it running. Stop it yourself, and make the command run its server in the foreground.`,
      );
  };
  const url = await awaitReady(server, listening, launch)
    .catch(async (error: unknown) => {
      await warnOfLeftover();
      throw error;
    })
    .finally(() => releasePort(port));
  const isTraced = mayHoldPort(server, port);
  if (!isTraced) warn(UNSEEN_SERVER);
  let isStopped = false;
  const expectEnd = async (): Promise<void> => {
    await server.expectEnd();
    // The end of a command is not the end of a server that runs outside it.
    while (!isTraced && !isStopped && !(await hasServerEnded())) await sleep(PORT_POLL_MS);
  };
  return {
    url,
    metricsUrls: {},
    processes: isTraced ? [{ name: "target", pid: server.pid, tree: server.tree }] : [],
    main: { signal: (name) => server.signal(name), expectEnd },
    crashed: server.crashed,
    lastOutput: () => server.lastOutput(),
    stop: async () => {
      isStopped = true;
      await server.stop();
      await warnOfLeftover();
    },
  };
}
