import { randomBytes } from "node:crypto";
import { existsSync, mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve, sep } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { CONFIG_VARIABLE, type ServerConfig } from "../server/launch-config.js";
import type { BuiltinSettings } from "../settings.js";
import { type Launched, TargetError } from "./launched.js";
import { authorityOf, releasePort, reserveFreePort } from "./ports.js";
import { startNginx, startRedis } from "./sidecars.js";
import { whyNoSocket } from "./socket-path.js";
import { SupervisedProcess } from "./supervised-process.js";

const SERVER_MAIN = fileURLToPath(new URL("../server/main.js", import.meta.url));
const ANNOUNCEMENT = /listening on port (\d+), admin on port (\d+)\n/;
const START_TIMEOUT_MS = 60_000;
const LOOPBACK = "127.0.0.1";
const ANY_PORTS = { host: LOOPBACK, port: 0, adminPort: 0, originAdminPort: 0 };
/** After a drain's deadline, for sending the last spans. */
const FLUSH_MS = 1000;
const EXPORT_TRAVEL_MS = 250;
/** On Windows, Node would leave it to the system, which gives most connections to one replica. */
const ROUND_ROBIN = { NODE_CLUSTER_SCHED_POLICY: "rr" };

type Upstream = Exclude<ServerConfig["role"], "target">;

export interface BuiltinLaunch {
  settings: BuiltinSettings;
  /** Where the paths in the settings start. */
  cwd: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  /** Where the target listens. By default, free loopback ports. */
  address?: typeof ANY_PORTS & { unixSocket?: string };
  /** Gives the host and port at which the target is to reach a process beside it, such as a proxy's. */
  reroute?: (upstream: Upstream, port: number) => Promise<string>;
  /** Gets what the target prints, if it comes up. */
  onOutput?: (text: string) => void;
}

/** A server's announcement is for this launcher, and tells the user nothing. */
function withoutAnnouncement(output: string): string {
  const lines = output.split(/^/m).filter((line) => !ANNOUNCEMENT.test(line));
  return lines.join("");
}

function makeFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), "proofload-target-"));
  } catch (error) {
    const variable = process.platform === "win32" ? "TEMP" : "TMPDIR";
    throw new TargetError(
      `The built-in target cannot make its folder in ${tmpdir()} (${(error as NodeJS.ErrnoException).code}). Set ${variable} to a folder that it may write in.`,
    );
  }
}

/** Everything that one launch has started, so that all of it is stopped whatever happens. */
class LaunchResources {
  readonly folder = makeFolder();
  readonly processes = new Map<string, SupervisedProcess>();
  private readonly ports: number[] = [];

  constructor(private readonly launch: BuiltinLaunch) {}

  async freePort(): Promise<number> {
    const port = await reserveFreePort();
    this.ports.push(port);
    return port;
  }

  async startServer(config: ServerConfig): Promise<{ port: number; metricsUrl: string }> {
    const { env, signal, onOutput } = this.launch;
    let isUp = false;
    const server = new SupervisedProcess(
      `The built-in ${config.role}`,
      {
        command: process.execPath,
        args: [SERVER_MAIN],
        env: { ...env, ...ROUND_ROBIN, [CONFIG_VARIABLE]: JSON.stringify(config) },
      },
      { onOutput: (text) => isUp && onOutput?.(text) },
    );
    this.processes.set(config.role, server);
    const announcement = (): string[] | undefined => ANNOUNCEMENT.exec(server.output) ?? undefined;
    const waiting = { timeoutMs: START_TIMEOUT_MS, unmet: () => "it did not listen", signal };
    const [, port, adminPort] = await server.waitUntil(announcement, waiting);
    isUp = true;
    onOutput?.(withoutAnnouncement(server.output));
    const metricsUrl = `http://${authorityOf(config.adminHost, Number(adminPort))}/metrics`;
    return { port: Number(port), metricsUrl };
  }

  async stop(): Promise<void> {
    await Promise.all([...this.processes.values()].map((each) => each.stop()));
    this.ports.forEach(releasePort);
    // Windows holds a killed process's files for a moment. A leftover folder must not fail the run.
    await rm(this.folder, { recursive: true, force: true, maxRetries: 5 }).catch(() => undefined);
  }
}

function existingFolder(path: string): string {
  if (existsSync(join(path, sep))) return path;
  throw new TargetError(`The built-in target cannot start: there is no folder ${path}.`);
}

function checkSocket(path: string): void {
  const problem = whyNoSocket(path, process.platform);
  if (problem) throw new TargetError(`The built-in target cannot start. ${problem}`);
  // Node would report a missing folder as a lack of permission.
  if (process.platform !== "win32") existingFolder(dirname(path));
}

/** Fills in what the settings leave out: a secret, a Redis and absolute paths. Replicas then share them. */
async function completeSettings(
  { settings, cwd, env, signal }: BuiltinLaunch,
  resources: LaunchResources,
): Promise<BuiltinSettings> {
  const { auth, tls, staticFiles, rateLimit, nginx, trustProxy } = settings;
  const absolute = (path: string | undefined): string | undefined =>
    path && existingFolder(resolve(cwd, path));
  let redisUrl = rateLimit?.redisUrl;
  if (rateLimit?.shared && !redisUrl) {
    const port = await resources.freePort();
    const sidecar = { host: LOOPBACK, port, folder: resources.folder, env, signal };
    resources.processes.set("redis", await startRedis(sidecar));
    redisUrl = `redis://${LOOPBACK}:${port}`;
  }
  return {
    ...settings,
    auth: auth && { ...auth, secret: auth.secret ?? randomBytes(32).toString("hex") },
    tls: tls && { ...tls, certificates: absolute(tls.certificates) },
    acme: settings.acme && { ...settings.acme, cache: resolve(cwd, settings.acme.cache) },
    staticFiles: staticFiles && { folder: absolute(staticFiles.folder) },
    rateLimit: rateLimit && { ...rateLimit, redisUrl },
    trustProxy: nginx ? [LOOPBACK, ...(trustProxy ?? [])] : trustProxy,
  };
}

async function urlOfUpstream(
  { reroute }: BuiltinLaunch,
  upstream: Upstream,
  port: number,
): Promise<string> {
  return `http://${(await reroute?.(upstream, port)) ?? authorityOf(LOOPBACK, port)}`;
}

async function startAll(
  launch: BuiltinLaunch,
  resources: LaunchResources,
): Promise<Pick<Launched, "url" | "metricsUrls" | "tls">> {
  const { host, port, adminPort, originAdminPort } = launch.address ?? ANY_PORTS;
  const unixSocket = launch.address?.unixSocket;
  const { folder } = resources;
  const socketPath = unixSocket && resolve(launch.cwd, unixSocket);
  if (socketPath) checkSocket(socketPath);
  const settings = await completeSettings(launch, resources);
  const { nginx, replicas } = settings;
  const makesCertificates = settings.tls && !settings.tls.certificates && !settings.acme;
  const tls = makesCertificates
    ? await (await import("./certificates.js")).makeCertificates(folder)
    : undefined;
  // NGINX cannot be asked for any free port, and a restarted replica must get the same one.
  const frontPort = port || (nginx || replicas ? await resources.freePort() : 0);
  const originPort = await resources.freePort();
  const targetPort = nginx ? await resources.freePort() : frontPort;
  const cachePort = settings.cache && (await resources.freePort());

  const originUrl = await urlOfUpstream(launch, "origin", originPort);
  const cacheUrl = cachePort ? await urlOfUpstream(launch, "cache", cachePort) : undefined;
  const common = { settings, adminHost: host };
  const [origin, target] = await Promise.all([
    settings.withoutOrigin
      ? undefined
      : resources.startServer({
          ...common,
          role: "origin",
          host: LOOPBACK,
          port: originPort,
          adminPort: originAdminPort,
        }),
    resources.startServer({
      ...common,
      role: "target",
      host: nginx ? LOOPBACK : host,
      port: targetPort,
      adminPort,
      originUrl,
      cacheUrl,
      folder,
      socketPath,
    }),
    cachePort &&
      resources.startServer({
        settings,
        role: "cache",
        host: LOOPBACK,
        port: cachePort,
        adminHost: LOOPBACK,
        adminPort: 0,
      }),
  ]);
  if (nginx) {
    const sidecar = { ...launch, host, port: frontPort, folder };
    resources.processes.set("nginx", await startNginx(nginx, target.port, sidecar));
  }
  const authority = unixSocket ? "localhost" : authorityOf(host, frontPort || target.port);
  return {
    url: `${settings.tls ? "https" : "http"}://${authority}`,
    metricsUrls: { target: target.metricsUrl, ...(origin && { origin: origin.metricsUrl }) },
    tls,
  };
}

/** Starts the origin, the target and whatever its settings call for, each in a process of its own. */
export async function launchBuiltin(launch: BuiltinLaunch): Promise<Launched & { folder: string }> {
  const resources = new LaunchResources(launch);
  const started = await startAll(launch, resources).catch(async (error: unknown) => {
    await resources.stop();
    throw error;
  });
  const target = resources.processes.get("target") as SupervisedProcess;
  const { drain } = launch.settings;
  const others = [...resources.processes].filter(([name]) => name !== "target");
  return {
    ...started,
    folder: resources.folder,
    processes: [["target", target] as const, ...others].map(([name, { pid }]) => ({ name, pid })),
    main: target,
    crashed: Promise.race([...resources.processes.values()].map((each) => each.crashed)),
    lastOutput: () => {
      const { text, hasCrashed } =
        others.map(([, each]) => each.lastOutput()).find((last) => last.hasCrashed) ??
        target.lastOutput();
      return { text: withoutAnnouncement(text), hasCrashed };
    },
    stop: async () => {
      if (process.platform === "win32") {
        // Windows has no SIGTERM, so wait for the exporter to send its last batch of spans.
        await sleep(Number(launch.env.OTEL_BSP_SCHEDULE_DELAY ?? 0) + EXPORT_TRAVEL_MS);
      } else if (drain) {
        // The target drains first, since its requests in flight still need the origin.
        const ended = target.expectEnd();
        target.signal("SIGTERM");
        await Promise.race([ended, sleep(drain.deadlineMs + FLUSH_MS, undefined, { ref: false })]);
      }
      await resources.stop();
    },
  };
}
