// A service with a pool of connections to a TCP echo server. It is sound, unless its arguments name flaws.
const http = require("node:http");
const net = require("node:net");

const has = (flaw) => process.argv.includes(flaw);
const MOST_CONNECTIONS = has("no-pool-bound") ? Number.POSITIVE_INFINITY : 5;
const TIMEOUT_MS = 1000;
const idle = [];
const queue = new Set();
let open = 0;

function connect() {
  open += 1;
  const socket = net.connect({ host: process.env.DB_HOST, port: Number(process.env.DB_PORT) });
  if (!has("no-error-handler")) socket.on("error", () => undefined);
  return socket.on("close", () => {
    if (idle.includes(socket)) idle.splice(idle.indexOf(socket), 1);
    if (!has("no-reconnect")) open -= 1;
    dispatch();
  });
}

function call(socket, answer) {
  const fail = () => answer(false);
  const timer = has("no-timeout") ? undefined : setTimeout(() => socket.destroy(), TIMEOUT_MS);
  socket.once("close", fail).once("data", () => {
    clearTimeout(timer);
    idle.push(socket.off("close", fail));
    answer(true);
    dispatch();
  });
  socket.write("?");
}

function dispatch() {
  for (const answer of queue) {
    if (idle.length === 0 && open >= MOST_CONNECTIONS) return;
    queue.delete(answer);
    call(idle.pop() ?? connect(), answer);
  }
}

http
  .createServer((request, response) => {
    if (request.url === "/static") return void response.end("ok");
    const answer = (isOk) => response.writeHead(isOk || has("fallback") ? 200 : 503).end();
    queue.add(answer);
    if (!has("no-queue-bound")) setTimeout(() => queue.delete(answer) && answer(false), TIMEOUT_MS);
    dispatch();
  })
  .listen(process.env.PORT, "127.0.0.1");

if (has("heartbeat")) setInterval(() => queue.add(() => undefined) && dispatch(), 200);
