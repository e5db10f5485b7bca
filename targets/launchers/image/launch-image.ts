import type { Launched } from "../launched.js";
import type { OutputLog } from "../output-log.js";
import { accepts, releasePort, reserveFreePort } from "../ports.js";
import {
  answersAnything,
  awaitReady,
  type Listening,
  type Readiness,
  settingNames,
} from "../readiness.js";
import { type ContainerRun, LOOPBACK, type StartedContainer } from "./launch-config.js";
import { checkDockerHost, findTestcontainers } from "./prerequisites.js";
import { SupervisedContainer } from "./supervised-container.js";

export interface ImageLaunch extends Readiness, Omit<ContainerRun, "hostPort"> {
  /** The scenario's folder, from which testcontainers is looked for too. */
  folder: string;
  log: OutputLog;
  warn: (text: string) => void;
}

/** The engine's own time, which `readyTimeout` leaves out. */
const START_TIMEOUT_MS = 60_000;

function listeningOf(
  { port, exposedPorts }: StartedContainer,
  hostPort: number,
  readiness: Readiness,
): Listening {
  const names = settingNames(readiness);
  let isPublished = false;
  const others = exposedPorts.filter((each) => each !== port);
  const hint = others.length > 0 ? ` (the image exposes ${exposedPorts.join(", ")})` : "";
  return {
    port: hostPort,
    findHost: async (signal) => {
      isPublished ||= await accepts(LOOPBACK, hostPort);
      return (await answersAnything(LOOPBACK, hostPort, signal)) ? LOOPBACK : undefined;
    },
    unmet: () =>
      `nothing answers on its port ${port}. Make it listen on 0.0.0.0 and not on localhost, set ${names.port}${hint}, or raise ${names.readyTimeout}${isPublished ? "" : ". If proofload runs in a container itself, that needs the engine's network: --network host"}`,
  };
}

/** Runs an image with one port published on loopback, and waits until it is ready there. */
export async function launchImage(launch: ImageLaunch): Promise<Launched> {
  const { image, args, env, port, signal, warn } = launch;
  const library = findTestcontainers(launch.folder, process.env);
  await checkDockerHost(process.env);
  // A port of the engine's choice is free where the engine is, and might be another server's here.
  const hostPort = await reserveFreePort();
  const server = new SupervisedContainer(library, { image, args, env, port, hostPort }, launch);
  const started = await server
    .waitUntil(() => server.started, {
      timeoutMs: START_TIMEOUT_MS,
      unmet: () => "the engine has not started it",
      signal,
    })
    .finally(() => releasePort(hostPort));
  const url = await awaitReady(server, listeningOf(started, hostPort, launch), launch);
  const { pid } = started;
  if (pid === undefined) {
    warn(
      "The container's processes are not visible from this host, as when Docker runs in a virtual machine, so its CPU and memory are not measured.",
    );
  }
  return {
    url,
    metricsUrls: {},
    processes: pid === undefined ? [] : [{ name: "target", pid }],
    main: {
      signal: (name) => server.signal(name),
      expectEnd: () => {
        warn(
          "The container engine's proxy accepts connections until the container has exited, so a connection that the server refused before then counts as lost, not as refused.",
        );
        return server.expectEnd();
      },
    },
    crashed: server.crashed,
    lastOutput: () => server.lastOutput(),
    stop: () => server.stop(),
  };
}
