import { Readable } from "node:stream";
import { expect, test } from "vitest";
import { drive } from "../../tests/support/load.js";
import { httpServer, rawServer } from "../../tests/support/servers.js";

const ENGINE = { engine: "autocannon" };
const HALF_AN_ANSWER = "HTTP/1.1 200 OK\r\nContent-Length: 20\r\n\r\n0123456789";

test.each([
  ["closed", (socket) => socket.end(HALF_AN_ANSWER)],
  ["timeout", (socket) => socket.write(HALF_AN_ANSWER)],
])("an answer that ends as %s is not completed by the next one", async (kind, breakOff) => {
  const server = await rawServer((socket, index) =>
    index === 0 ? breakOff(socket) : socket.write("HTTP/1.1 503 No\r\nContent-Length: 0\r\n\r\n"),
  );
  const round = await drive(server, { connections: 1, count: 3, timeout: "1s" }, ENGINE);
  expect([round.statuses, round.errors]).toEqual([{ 503: 2 }, { [kind]: 1 }]);
});

test("a body is not kept, so it may be longer than any string", async () => {
  const megabytes = Array(560).fill(Buffer.alloc(1e6));
  const server = await httpServer((_, response) => Readable.from(megabytes).pipe(response));
  expect((await drive(server, { count: 1 }, ENGINE)).statuses).toEqual({ 200: 1 });
});
