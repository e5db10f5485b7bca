import type { ServiceAddress } from "../../collectors/http-client.js";
import { listenersAmong, listeningAddressesOf } from "../../collectors/process-ports.js";
import { listProcesses, type ProcessEntry, readProcFile } from "../../collectors/process-table.js";
import { ProcessTree, rootsOf } from "../../collectors/process-tree.js";
import type { NodeAgents } from "../../collectors/profiles/node/node-agents.js";
import { fetchPprof, findPprofEndpoint } from "../../collectors/profiles/pprof-endpoint.js";
import { ProfileError, type Samples } from "../../collectors/profiles/samples.js";
import type { Launched } from "../../targets/launchers/launched.js";
import { findProgram } from "../../targets/launchers/programs.js";
import type { LoadedScenario, LoadedVariant } from "../prepare/prepared-scenario.js";
import { type ProgramOptions, runProfileCommand, runPySpy } from "./profiler-programs.js";

const PYTHON_BINARY = /\/(?:lib)?python[\d.]*t?(?:\.so[\d.]*)?$/m;
/** For systems that do not show which program a process runs. */
const PYTHON_COMMAND = /\b(?:python[\d.]*|gunicorn|uvicorn|hypercorn|daphne|flask|fastapi)\b/;
const MOST_PORTS_TRIED = 8;

export interface Profiler {
  name: string;
  take(seconds: number, signal: AbortSignal): Promise<Samples>;
}

export interface ProfiledServer {
  scenario: LoadedScenario;
  variant: LoadedVariant;
  launched: Launched;
  agents: NodeAgents;
}

/** Of the server itself, without what it depends on. Undefined if it was not launched here. */
export function treeOf({ processes }: Launched): ProcessTree | undefined {
  const server = processes.find(({ name }) => name === "target");
  return server && (server.tree ?? new ProcessTree(server.pid));
}

/** The server's own address, and the other ports of its processes, since pprof often has one to itself. */
function addressesOf(
  { scenario, variant, launched }: ProfiledServer,
  members: readonly ProcessEntry[],
): ServiceAddress[] {
  const url = new URL(new URL(launched.url).origin.replace(/^ws/, "http"));
  const { caPem: ca, certPem: cert, keyPem: key, ...tls } = { ...scenario.tls, ...launched.tls };
  const connect = {
    ...{ ca, cert, key, rejectUnauthorized: !tls.insecure, servername: tls.serverName },
    socketPath: variant.socketPath,
  };
  // A container's ports are not this machine's.
  const others = variant.server.kind === "command" ? listeningAddressesOf(members) : [];
  return [
    { url, connect },
    ...others
      .map((authority) => ({ url: new URL(`http://${authority}`) }))
      .filter((other) => other.url.port !== url.port)
      .slice(0, MOST_PORTS_TRIED),
  ];
}

function pythonPidOf({ server }: LoadedVariant, members: ProcessEntry[]): number | undefined {
  if (server.kind !== "command") return undefined;
  if (process.platform !== "linux")
    return PYTHON_COMMAND.test(server.command) ? rootsOf(members)[0]?.pid : undefined;
  return rootsOf(members.filter(({ pid }) => PYTHON_BINARY.test(readProcFile(pid, "maps"))))[0]
    ?.pid;
}

/** Such as npm, or a script that is blocked until the server ends. */
function startersOf(server: ProcessEntry | undefined, members: readonly ProcessEntry[]): number[] {
  const parent = members.find(({ pid }) => pid === server?.parentPid);
  return parent ? [parent.pid, ...startersOf(parent, members)] : [];
}

/** Looks at the running server, since its command may be any script. Throws a ProfileError if nothing can profile it. */
export async function findProfiler(server: ProfiledServer, stop: AbortSignal): Promise<Profiler> {
  const { scenario, variant, launched, agents } = server;
  const tree = treeOf(launched);
  const listMembers = (): ProcessEntry[] => tree?.membersIn(listProcesses()) ?? [];
  const members = listMembers();
  const startup = variant.server.kind === "command" ? variant.server : undefined;
  const env = { ...process.env, ...startup?.env };
  const optionsFor = (seconds: number, signal: AbortSignal): ProgramOptions => ({
    ...{ seconds, signal, env },
    scrub: scenario.scrub,
    cwd: startup?.cwd ?? scenario.folder,
  });

  const { port } = new URL(launched.url);
  const [listener] = rootsOf(listenersAmong(members, Number(port)) ?? []);
  const { profileCommand } = variant;
  if (profileCommand) {
    const pid = listener?.pid ?? tree?.leaderPid;
    return {
      name: "command",
      take: (...args) => runProfileCommand(profileCommand, { pid, port }, optionsFor(...args)),
    };
  }

  const starters = startersOf(listener, members);
  const pids = (): number[] | undefined =>
    members.length > 0
      ? listMembers().flatMap(({ pid }) => (starters.includes(pid) ? [] : pid))
      : undefined;
  const ofNode: Profiler = {
    name: "V8's profiler",
    take: (seconds, signal) => agents.profile(1000 * seconds, pids(), signal),
  };
  if (await agents.hasServer(listener ? [listener.pid] : pids(), stop)) return ofNode;

  const endpoint = await findPprofEndpoint(addressesOf(server, members), stop);
  if (endpoint) return { name: "pprof", take: (...args) => fetchPprof(endpoint, ...args) };

  const pid = pythonPidOf(variant, members);
  if (pid === undefined) {
    // Node may stand behind a proxy.
    if (listener && (await agents.hasServer(pids(), stop))) return ofNode;
    throw new ProfileError(
      startup
        ? "In Go, serve net/http/pprof. For other languages than Node and Python, give --profile-command."
        : "Node and Python are profiled only where a command starts them. In Go, serve net/http/pprof. Or give --profile-command.",
    );
  }
  const pySpy = findProgram("py-spy", env);
  if (!pySpy) throw new ProfileError("py-spy is not installed. To get it: pip install py-spy.");
  return { name: "py-spy", take: (...args) => runPySpy(pySpy, pid, optionsFor(...args)) };
}
