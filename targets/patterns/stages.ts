// Where a pattern can act. Its file's default export takes the stage's subject, the pattern's own
// setting and a PatternContext.
import type { Server as HttpServer } from "node:http";
import type { Server } from "node:net";
import type { Readable } from "node:stream";
import type { FastifyInstance } from "fastify";
import type { Registry } from "prom-client";
import type { PlaceOrder } from "../server/database/orders.js";
import type { CallOrigin } from "../server/origin/origin-call.js";
import type { Interceptor } from "./middleware/interceptors.js";

/** At these stages a pattern changes its subject in place. */
export interface Hooks {
  /** For every protocol. */
  server: Server;
  httpServer: HttpServer;
  /** Middleware for every request. */
  request: FastifyInstance;
  /** Checks that may reject a request before its body is read. */
  interceptors: Interceptor[];
  /** The end of that chain, since verifying a token costs more than the other checks. */
  authentication: Interceptor[];
  /** Middleware for a request that has passed the chain and has its cookies parsed. */
  admittedRequest: FastifyInstance;
  routes: FastifyInstance;
  /** The Fastify scope that holds /catalogue alone. */
  catalogueRoute: FastifyInstance;
}

/** At these stages a pattern returns a replacement for its subject. The first in the list is innermost. */
export interface Wrappers {
  listener: Listener;
  originCall: CallOrigin;
  placeOrder: PlaceOrder;
  checkPassword(user: string, password: string): Promise<boolean>;
  countPrimes(limit: number): number | Promise<number>;
  exportBody(pages: Iterable<Buffer>): Buffer | Readable;
}

export type Stage = keyof Hooks | keyof Wrappers;

/** A server that is ready to listen. */
export interface Listener {
  server: Server;
  /** A gRPC server's own way to ask its clients to disconnect. */
  dismissClients?: () => void;
  /** Called on SIGTERM. The process exits when it resolves. */
  shutDown?: () => Promise<void>;
}

/** A pattern that reads other patterns' settings declares them as `Settings`. */
export interface PatternContext<Settings = unknown> {
  settings: Settings;
  registry: Registry;
  callOrigin: CallOrigin;
  /** Where the cache listens, if that setting is on. */
  cacheUrl?: string | undefined;
  /** A temporary folder, removed when the target stops. */
  folder: string;
  /** Aborts on SIGTERM, when the readiness check begins to fail. */
  stopping: AbortSignal;
  /** Aborted later, when the server stops listening. Long polls and streams must then end. */
  closing: AbortController;
  /** Registers a function that closes a pool or a connection. */
  onRelease(release: () => unknown): void;
  apply<At extends keyof Hooks>(stage: At, subject: Hooks[At]): Promise<void>;
  wrap<At extends keyof Wrappers>(stage: At, subject: Wrappers[At]): Promise<Wrappers[At]>;
}
