// Every setting of the built-in target, in the order of `serve --help`. Beside its setting, an entry
// names the file to load at each stage where it acts (see patterns/stages.ts). Patterns at one stage
// act in the order of this list. An entry without a stage decides which processes start or how the
// server is created, and is read there.
//
// Only types are imported here, so that the command line never loads the server's packages, and the
// server loads neither zod nor a pattern that is off.
import type * as z from "zod";
import type { Stage } from "./patterns/stages.js";
import type * as kinds from "./setting-kinds.js";

export type PatternList = Record<
  string,
  { setting(k: typeof kinds): z.ZodType } & Partial<Record<Stage, () => Promise<unknown>>>
>;

export const FOR_EVERY_PROTOCOL = {
  protocol: {
    setting: (k) =>
      k
        .oneOf(["http1", "http2", "grpc"])
        .default("http1")
        .describe("http1, http2 or grpc. With tls, http2 falls back to HTTP/1.1"),
  },
  tls: {
    setting: (k) =>
      k.tunable("TLS 1.2 or later, with SNI, and certificates that are read again as they change", {
        certificates: k.path.describe(
          "a folder of NAME.crt and NAME.key; without it, they are made",
        ),
        mutual: k.off.describe("clients need a certificate from the folder's ca.pem"),
        redirectPort: k.count("plain HTTP here is sent on to HTTPS", 65_535),
      }),
  },
  acme: {
    setting: (k) =>
      k.tunable("obtain and renew the certificate over ACME; needs tls.redirectPort", {
        directoryUrl: k.acmeDirectoryUrl.describe("the authority's directory; there is no default"),
        hosts: k.hostNames.describe("the only names that a certificate is ordered for"),
        cache: k.acmeCache.describe("a folder that keeps the account's key and the certificate"),
      }),
  },
  streamLimit: {
    setting: (k) => k.count("the most HTTP/2 streams at once on one connection"),
    httpServer: () => import("./patterns/connections/stream-limit.js"),
  },
  replicas: {
    setting: (k) =>
      k.count("run so many processes on the one port, and restart those that die", 64),
  },
  drain: {
    setting: (k) =>
      k.tunable("on SIGTERM, finish the work in flight before ending", {
        noticeMs: k.zeroOrMore.default(0).describe("how long /readyz fails before listening stops"),
        idleMs: k.zeroOrMore.default(500).describe("how long an idle connection may still ask"),
        deadlineMs: k.positive
          .default(10_000)
          .describe("when, after the signal, the rest is cut off"),
      }),
    listener: () => import("./patterns/deployment/drain.js"),
  },
  connectionLimit: {
    setting: (k) => k.count("the most connections open at once"),
    server: () => import("./patterns/connections/connection-limit.js"),
  },
  addressCap: {
    setting: (k) => k.count("the most connections from one client address"),
    server: () => import("./patterns/connections/address-cap.js"),
  },
  upstreamTimeouts: {
    setting: (k) =>
      k.tunable("answer 504 when the origin is too slow", {
        connectMs: k.positive.default(1000).describe("time allowed to connect to the origin"),
        headersMs: k.positive.default(2000).describe("time allowed for its headers"),
        totalMs: k.positive.default(5000).describe("time allowed for the whole call"),
      }),
    originCall: () => import("./patterns/upstream/upstream-timeouts.js"),
  },
  // Outside the timeouts, so that each attempt has its own.
  retries: {
    setting: (k) =>
      k.tunable("repeat an origin call that fails", {
        times: k.positive.max(10).default(2).describe("the most retries of one call"),
        budgetPercent: k.count(
          "retries may add this percentage to the calls; without it, any",
          100,
        ),
      }),
    originCall: () => import("./patterns/upstream/retries.js"),
  },
  // Outside the retries, so that a refusal is not retried.
  circuitBreaker: {
    setting: (k) =>
      k.tunable("answer 503 at once while the origin keeps failing", {
        failures: k.positive.default(5).describe("failed calls in a row that open it"),
        openMs: k.positive.default(5000).describe("how long it refuses before a trial call"),
      }),
    originCall: () => import("./patterns/upstream/circuit-breaker.js"),
  },
  admission: {
    setting: (k) =>
      k.tunable("bound the work in progress and the queue", {
        concurrency: k.positive.default(8).describe("origin calls at once"),
        queue: k.zeroOrMore.default(16).describe("requests that may wait; the rest get 503"),
        retryAfterSeconds: k.positive.default(1).describe("the Retry-After of that 503"),
      }),
    originCall: () => import("./patterns/overload/admission.js"),
  },
  // Outside admission, so that a hit takes no slot. Inside coalescing, so that a miss is stored once.
  cache: {
    setting: (k) =>
      k.tunable("keep the origin's answers in a cache, which is a process of its own", {
        idleMs: k.positive.default(60_000).describe("an entry that goes unread so long expires"),
      }),
    originCall: () => import("./patterns/upstream/cache-aside.js"),
  },
  // Outside admission, so that a request that waits for a shared call takes no slot.
  coalescing: {
    setting: (k) => k.flag("identical calls in flight share one origin call"),
    originCall: () => import("./patterns/upstream/coalescing.js"),
  },
  cancellation: {
    setting: (k) =>
      k.tunable("stop the origin's work once nobody waits for it", {
        deadlineMs: k.positive.default(30_000).describe("a request that takes longer gets 504"),
      }),
    originCall: () => import("./patterns/upstream/cancellation.js"),
  },
  originConnections: { setting: (k) => k.count("the most connections in the pool to the origin") },
  connectionPerCall: {
    setting: (k) => k.flag("no pool: connect to the origin anew for each call"),
  },
  push: {
    setting: (k) =>
      k.tunable("events by polling, long polling, SSE or a gRPC stream", {
        keep: k.positive.max(100_000).default(1000).describe("events kept for those who lag"),
        holdMs: k.positive.default(25_000).describe("the longest that a poll is held"),
      }),
    routes: () => import("./patterns/push/push.js"),
  },
  tracing: { setting: (k) => k.flag("false leaves OpenTelemetry out altogether") },
  tracePercent: {
    setting: (k) =>
      k.percent("also trace this percentage of the requests that come without a trace"),
  },
  withoutOrigin: {
    setting: (k) =>
      k.flag("start no origin, which spares a process; the routes that call it get 502"),
  },
  origin: {
    setting: (k) =>
      k.alwaysOn("the finite service behind the target", {
        slots: k.positive.default(8).describe("calls that the origin serves at once"),
        serviceMs: k.zeroOrMore.default(20).describe("how long an item takes"),
        reportMs: k.zeroOrMore.default(1000).describe("how long a report takes"),
        queue: k.zeroOrMore.default(10_000).describe("calls that may wait for a slot"),
        hangEvery: k.count("one call in so many is never answered"),
      }),
  },
} satisfies PatternList;

export const FOR_HTTP = {
  timeouts: {
    setting: (k) =>
      k.tunable("close connections that are slow or idle", {
        headersMs: k.positive.default(10_000).describe("time allowed for a request's headers"),
        requestMs: k.positive
          .default(30_000)
          .describe("time allowed for a whole request, body included"),
        idleMs: k.positive
          .default(5000)
          .describe("time that a kept-alive connection may stay unused"),
      }),
    httpServer: () => import("./patterns/connections/timeouts.js"),
  },
  writeTimeoutMs: {
    setting: (k) =>
      k.count("cut off a client that takes longer over one write; a body made whole is one"),
    httpServer: () => import("./patterns/connections/write-timeout.js"),
  },
  backPressure: {
    setting: (k) => k.flag("make /export only as fast as its client reads"),
    exportBody: () => import("./patterns/connections/back-pressure.js"),
  },
  rateLimit: {
    setting: (k) =>
      k.tunable("a token bucket for each client and route", {
        perSecond: k.positive.default(50).describe("for each client on each route"),
        burst: k.positive.default(50).describe("the size of a bucket"),
        clients: k.positive
          .max(1_000_000)
          .default(10_000)
          .describe("the most buckets held in memory"),
        shared: k.off.describe("keep the buckets in Redis, which is started unless a URL is given"),
        redisUrl: k.redisUrl.describe("a Redis of your own to share them in"),
      }),
    interceptors: () => import("./patterns/overload/rate-limit.js"),
  },
  trustProxy: {
    setting: (k) =>
      k.listOf(k.network).optional().describe("addresses whose X-Forwarded-For is believed"),
  },
  idempotency: {
    setting: (k) =>
      k.tunable("a repeated Idempotency-Key gets the first answer", {
        answers: k.positive.max(1_000_000).default(10_000).describe("the most answers kept"),
        keepSeconds: k.positive.default(3600).describe("how long each is kept"),
      }),
    placeOrder: () => import("./patterns/database/idempotency.js"),
  },
  faults: {
    setting: (k) => k.flag("add routes under /faults that fail on purpose"),
    routes: () => import("./server/http/faults.js"),
  },
  httpCache: {
    setting: (k) =>
      k.tunable("ETag, Last-Modified, Expires and 304 on /catalogue", {
        maxAgeSeconds: k.zeroOrMore.default(0).describe("with 0, clients must ask again each time"),
      }),
    catalogueRoute: () => import("./patterns/content/http-cache.js"),
  },
  gateway: {
    setting: (k) => k.flag("serve the gRPC service as REST, by its google.api.http options"),
    routes: () => import("./patterns/grpc/gateway.js"),
  },
  database: {
    setting: (k) =>
      k.tunable("/notes and /orders, behind a connection pool", {
        url: k.mysqlUrl.describe("MySQL or MariaDB; without it, a new SQLite file"),
        poolSize: k.zeroOrMore
          .max(1000)
          .default(10)
          .describe("with 0, a connection for each request"),
        waitMs: k.positive.default(2000).describe("a longer wait for a connection gets 503"),
        roundTripMs: k.zeroOrMore
          .default(0)
          .describe("a pause at each call, to stand for a network"),
      }),
    routes: () => import("./patterns/database/database-routes.js"),
  },
  auth: {
    setting: (k) =>
      k.tunable("/login with Argon2id, and JWTs by bearer or cookie", {
        secret: k.secret.describe("signs the tokens; without it, one is made"),
        allRoutes: k.off.describe(
          "every route needs a token, but /login, /csrf-token and /healthz",
        ),
      }),
    authentication: () => import("./patterns/security/jwt.js"),
    routes: () => import("./patterns/security/login.js"),
  },
  loginLimit: {
    setting: (k) =>
      k.tunable("bound the passwords that are checked at once", {
        concurrency: k.positive.default(1).describe("passwords checked at once"),
        queue: k.zeroOrMore.default(4).describe("logins that may wait; the rest get 503"),
      }),
    checkPassword: () => import("./patterns/overload/login-limit.js"),
  },
  workerThreads: {
    setting: (k) => k.count("compute /primes on so many threads, off the event loop", 64),
    countPrimes: () => import("./patterns/overload/worker-threads.js"),
  },
  uploads: {
    setting: (k) =>
      k.tunable("multipart forms at /uploads", {
        streamed: k.on.describe("write each file as it comes, instead of holding it whole"),
        fileBytes: k.bytes.default(50_000_000).describe("a larger file gets 413"),
        files: k.positive.default(4).describe("the most in one request"),
      }),
    routes: () => import("./patterns/content/uploads.js"),
  },
  nginx: {
    setting: (k) =>
      k.tunable("put NGINX in front", {
        cacheLock: k.off.describe("cache /items for a second, and let one request fill the cache"),
      }),
  },
  // The patterns that only add headers come first, so that a rejected request gets the headers too.
  requestId: {
    setting: (k) => k.flag("give each request an X-Request-Id"),
    request: () => import("./patterns/middleware/request-id.js"),
  },
  accessLog: {
    setting: (k) =>
      k.tunable("a line of JSON for each request", {
        slowMs: k.positive.default(1000).describe("a slower request is logged as a warning"),
      }),
    request: () => import("./patterns/middleware/access-log.js"),
  },
  responseTime: {
    setting: (k) => k.flag("add X-Response-Time"),
    request: () => import("./patterns/middleware/response-time.js"),
  },
  recovery: {
    setting: (k) => k.flag("survive a handler's stray errors, and leak none"),
    request: () => import("./patterns/middleware/recovery.js"),
  },
  securityHeaders: {
    setting: (k) => k.flag("CSP, HSTS and related headers"),
    request: () => import("./patterns/security/security-headers.js"),
  },
  // Before any check: a preflight request carries no credentials.
  cors: {
    setting: (k) => k.listOf(k.webOrigin).optional().describe("origins whose pages may call it"),
    request: () => import("./patterns/security/cors.js"),
  },
  sizeLimits: {
    setting: (k) =>
      k.tunable("refuse large bodies and headers", {
        bodyBytes: k.bytes.default(65_536).describe("a larger body gets 413, but on /uploads"),
        headerBytes: k.positive.default(8192).describe("larger headers get 431"),
      }),
    request: () => import("./patterns/connections/size-limits.js"),
  },
  compression: {
    setting: (k) =>
      k.tunable("gzip and brotli", {
        minBytes: k.zeroOrMore.default(1024).describe("a smaller body is sent as it is"),
        brotli: k.on.describe("offer brotli before gzip"),
      }),
    admittedRequest: () => import("./patterns/content/compression.js"),
  },
  csrf: {
    setting: (k) => k.flag("a browser's writes need a token and the same origin"),
    admittedRequest: () => import("./patterns/security/csrf.js"),
  },
  parameterPollution: {
    setting: (k) =>
      k.tunable("refuse a query that repeats a name", {
        repeatable: k.listOf(k.text).default([]).describe("the names that may come twice"),
      }),
    interceptors: () => import("./patterns/security/parameter-pollution.js"),
  },
  routing: {
    setting: (k) => k.flag("/v1 and /v2, wildcards, and 405 with Allow"),
    routes: () => import("./patterns/middleware/routing.js"),
  },
  pages: {
    setting: (k) => k.flag("HTML with escaping and sanitising, forms and cookies, under /pages"),
    routes: () => import("./patterns/security/forms.js"),
  },
  staticFiles: {
    setting: (k) =>
      k.tunable("files under /site, with a single-page fallback", {
        folder: k.path.describe("what to serve; without it, a small example"),
      }),
    routes: () => import("./patterns/content/static-files.js"),
  },
} satisfies PatternList;
