// Counts visits in Redis. With --leaky, it has a mistake that only an outage shows.
import { createServer } from "node:http";
import { Redis } from "ioredis";

const isLeaky = process.argv.includes("--leaky");
const MOST_ACTIVE_CALLS = 10;

const redis = new Redis(process.env.REDIS_URL, { commandTimeout: 250 });
redis.on("error", (error) => console.error(error.message));

let activeCalls = 0;

async function countVisit() {
  if (activeCalls >= MOST_ACTIVE_CALLS) throw new Error("Too many calls to Redis.");
  activeCalls++;
  if (isLeaky) {
    // A call that times out never gives its place back.
    const visits = await redis.incr("proofload-example:visits");
    activeCalls--;
    return visits;
  }
  try {
    return await redis.incr("proofload-example:visits");
  } finally {
    activeCalls--;
  }
}

createServer((_, response) => {
  countVisit().then(
    (visits) => response.end(`${visits}\n`),
    (error) => response.writeHead(503).end(`${error.message}\n`),
  );
}).listen(process.env.PORT, "127.0.0.1");
