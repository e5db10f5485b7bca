import { expect, test } from "vitest";
import { drive } from "../../tests/support/load.js";
import { closedPort, httpServer, rawServer } from "../../tests/support/servers.js";

const OK = "HTTP/1.1 200 OK\r\n";
const EMPTY_OK = `${OK}Content-Length: 0\r\n\r\n`;
const FIVE = { connections: 1, count: 5 };

test.each([
  [
    "a 103 before every 200",
    "GET",
    `HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n${EMPTY_OK}`,
    200,
  ],
  ["HEAD with a length and no body", "HEAD", `${OK}Content-Length: 1234\r\n\r\n`, 200],
  [
    "204 with a content coding",
    "GET",
    "HTTP/1.1 204 No Content\r\nContent-Encoding: gzip\r\n\r\n",
    204,
  ],
  [
    "304 with a content coding",
    "GET",
    "HTTP/1.1 304 Not Modified\r\nContent-Encoding: br\r\n\r\n",
    304,
  ],
  [
    "chunks with trailers",
    "GET",
    `${OK}Transfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nA: b\r\n\r\n`,
    200,
  ],
])("%s: one success each, on one connection", async (_, method, response, status) => {
  const server = await rawServer((socket) => socket.write(response));
  const round = await drive(server, { ...FIVE, requests: [{ method }] });
  expect(round).toMatchObject({ requests: { ok: 5, failed: 0 }, statuses: { [status]: 5 } });
  expect(server.connections).toBe(1);
  expect(round.wire).toMatchObject({
    connections: 1,
    bytesSent: 5 * (server.heads[0].length + 4),
    bytesReceived: 5 * response.length,
  });
});

test.each([
  ["a body that the close ends", `${OK}\r\nall of it`],
  ["Connection: close", `${OK}Connection: close\r\nContent-Length: 0\r\n\r\n`],
])("%s: a success, and a new connection", async (_, response) => {
  const server = await rawServer((socket) => socket.end(response));
  expect((await drive(server, FIVE)).requests).toMatchObject({ ok: 5, failed: 0 });
  expect(server.connections).toBe(5);
});

test.each([
  ["closed", (socket) => socket.end()],
  ["closed", (socket) => socket.end(`${OK}Content-Length: 9\r\n\r\nhalf`)],
  ["closed", (socket) => socket.end(`${OK}Transfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n`)],
  ["reset", (socket) => socket.resetAndDestroy()],
  ["malformed", (socket) => socket.write("220 mail server ready\r\n")],
])("a broken answer is counted as %s, once, and is not sent again (%#)", async (kind, breakIt) => {
  const server = await rawServer((socket, index) =>
    index === 2 ? breakIt(socket) : socket.write(EMPTY_OK),
  );
  expect(await drive(server, FIVE)).toMatchObject({ statuses: { 200: 4 }, errors: { [kind]: 1 } });
  expect(server.heads).toHaveLength(5);
});

test("a 408 on an idle connection answers no request", async () => {
  const server = await rawServer((socket) => {
    socket.write(EMPTY_OK);
    setTimeout(() => socket.end("HTTP/1.1 408 Request Timeout\r\nContent-Length: 0\r\n\r\n"), 50);
  });
  const round = await drive(server, { rate: 1, count: 2 });
  expect([round.statuses, round.errors]).toEqual([{ 200: 2 }, {}]);
});

test("refused connections are counted, and give no throughput", async () => {
  const port = await closedPort();
  const round = await drive({ port, url: `http://127.0.0.1:${port}` }, FIVE);
  expect(round).toMatchObject({
    errors: { refused: 5 },
    throughputPerSecond: null,
    okLatencyMs: null,
  });
});

test("the request arrives as written, with its length in bytes and proofload's name", async () => {
  const server = await httpServer();
  const request = {
    method: "put",
    path: "/a b/é?q=1#top",
    headers: { "X-Id": "7", "User-Agent": "mine" },
    json: { é: "✓" },
  };
  await drive(
    { ...server, url: `http://me:p%40ss@127.0.0.1:${server.port}/base/?key=1` },
    { count: 1, requests: [request] },
  );
  expect(server.requests).toMatchObject([
    {
      method: "PUT",
      url: "/base/a%20b/%C3%A9?q=1&key=1",
      body: '{"é":"✓"}',
      headers: {
        host: `127.0.0.1:${server.port}`,
        "x-id": "7",
        "content-length": "12",
        "content-type": "application/json",
        authorization: `Basic ${btoa("me:p@ss")}`,
        "user-agent": expect.stringMatching(/^mine proofload\/\d/),
      },
    },
  ]);
});

test("large bodies go both ways whole", async () => {
  const server = await httpServer((_, response) => response.end(Buffer.alloc(5e6)));
  const round = await drive(server, { ...FIVE, requests: [{ body: "x".repeat(3e6) }] });
  expect(round.requests.ok).toBe(5);
  expect(server.requests.map(({ body }) => body.length)).toEqual(Array(5).fill(3e6));
  expect(Math.floor(round.wire.bytesReceived / 1e6)).toBe(25);
});

test("without keep-alive, each request has a connection of its own", async () => {
  const server = await httpServer();
  await drive(server, { ...FIVE, keepAlive: false });
  expect([server.connections, server.requests[0].headers.connection]).toEqual([5, "close"]);
});
