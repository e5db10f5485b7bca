// A service with one connection to a TCP echo server, which every request to / goes through.
// Its argument says what it does when that connection breaks.
const http = require("node:http");
const net = require("node:net");

const onBreak = process.argv[2];
const waiting = [];
let socket;

function connect() {
  const { DB_URL, DB_HOST, DB_PORT } = process.env;
  const { hostname, port } = DB_URL ? new URL(DB_URL) : { hostname: DB_HOST, port: DB_PORT };
  socket = net.connect({ host: hostname, port: Number(port), noDelay: true });
  socket.on("data", (bytes) => {
    for (const response of waiting.splice(0, bytes.length)) response.end("ok");
  });
  if (onBreak !== "crashes") socket.on("error", () => undefined);
  socket.on("close", () => {
    for (const response of waiting.splice(0)) response.writeHead(503).end();
    if (onBreak === "reconnects") setTimeout(connect, 50);
  });
}

if (onBreak !== "never-connects") connect();
http
  .createServer((request, response) => {
    if (request.url !== "/" || !socket) response.end("ok");
    else if (socket.destroyed) response.writeHead(503).end();
    else {
      waiting.push(response);
      socket.write("?");
    }
  })
  .listen(process.env.PORT, "127.0.0.1");
