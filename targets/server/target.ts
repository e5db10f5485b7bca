// Builds the target, and offers each stage of patterns/stages.ts to the patterns that are on.
import { setMaxListeners } from "node:events";
import type { Server } from "node:net";
import type { Server as TlsServer } from "node:tls";
import { type FastifyInstance, LogController } from "fastify";
import { Certificates } from "../patterns/deployment/tls.js";
import { type Interceptor, intercept } from "../patterns/middleware/interceptors.js";
import type { Listener } from "../patterns/stages.js";
import { applyPatterns, type TargetContext, wrapInPatterns } from "./apply-patterns.js";
import { createInstrumentedApp } from "./http/instrumented-app.js";
import { addRoutes } from "./http/routes.js";
import type { CallOrigin } from "./origin/origin-call.js";

export interface Target {
  server: Server;
  /** Resolves when the process may exit: at once, unless it drains. */
  shutDown(): Promise<void>;
  /** Closes its pools and threads. */
  release(): Promise<void>;
}

async function addMiddleware(app: FastifyInstance, context: TargetContext): Promise<void> {
  const { settings, registry, apply } = context;
  await apply("request", app);
  if (settings.auth || settings.csrf || settings.pages)
    await app.register(import("@fastify/cookie"));
  const chain: Interceptor[] = [];
  await apply("interceptors", chain);
  await apply("authentication", chain);
  if (chain.length > 0) intercept(app, chain, registry);
  await apply("admittedRequest", app);
}

async function createHttpListener(
  context: TargetContext,
  certificates: Certificates | undefined,
): Promise<Listener> {
  const { settings, registry } = context;
  const app = createInstrumentedApp(registry, {
    http2: settings.protocol === "http2",
    https: certificates && {
      ...certificates.serverOptions,
      allowHTTP1: true,
      handshakeTimeout: settings.timeouts?.headersMs,
    },
    trustProxy: settings.trustProxy,
    logger: settings.accessLog ? true : settings.recovery && { level: "error" },
    logController: new LogController({ disableRequestLogging: true }),
  });
  context.onRelease(() => app.close());
  // Node's own timeouts would hide what the timeouts pattern is worth.
  app.server.headersTimeout = app.server.requestTimeout = 0;
  await context.apply("httpServer", app.server);
  await addMiddleware(app, context);
  await addRoutes(app, context);
  await context.apply("routes", app);
  await app.ready();
  return { server: app.server };
}

/** The settings must be those that the launcher has completed, with a secret and absolute paths. */
export async function createTarget(
  inputs: Pick<TargetContext, "settings" | "registry" | "folder" | "stopping" | "cacheUrl">,
  originClient: CallOrigin,
): Promise<Target> {
  const { settings, registry, folder } = inputs;
  const releases: (() => unknown)[] = [];
  const context: TargetContext = {
    ...inputs,
    callOrigin: originClient,
    closing: new AbortController(),
    onRelease: (release) => void releases.push(release),
    apply: (stage, subject) => applyPatterns(stage, subject, context),
    wrap: (stage, subject) => wrapInPatterns(stage, subject, context),
  };
  setMaxListeners(0, context.closing.signal);
  context.callOrigin = await context.wrap("originCall", originClient);

  const { tls, protocol } = settings;
  const certificates = tls && new Certificates(tls.certificates ?? folder, tls.mutual);
  const listener =
    protocol === "grpc"
      ? (await import("./grpc/service.js")).createGrpcListener(context, certificates)
      : await createHttpListener(context, certificates);
  await context.apply("server", listener.server);
  certificates?.attachTo(listener.server as TlsServer, registry);
  const { server, shutDown = async () => undefined } = await context.wrap("listener", listener);
  const release = async (): Promise<void> => {
    for (const each of releases) await each();
  };
  return { server, shutDown, release };
}
