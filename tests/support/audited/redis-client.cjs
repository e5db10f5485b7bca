// A service that reads from Redis for each request. Its argument holds options of ioredis.
const http = require("node:http");
const { Redis } = require("ioredis");

const OPTIONS = {
  defaults: {},
  "with-timeout": { commandTimeout: 1000 },
  "gives-up": { retryStrategy: () => null },
};
const redis = new Redis(process.env.REDIS_URL, OPTIONS[process.argv[2]]).on(
  "error",
  () => undefined,
);

http
  .createServer((_request, response) =>
    redis.get("greeting").then(
      () => response.end("ok"),
      () => response.writeHead(503).end(),
    ),
  )
  .listen(process.env.PORT, "127.0.0.1");
