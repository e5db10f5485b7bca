import { expect, test } from "vitest";
import { drive } from "../../tests/support/load.js";
import { rawServer } from "../../tests/support/servers.js";

const CLOSING = "HTTP/1.1 200 OK\r\nConnection: close\r\n";

test.each([
  ["a body without a length, then a close", "\r\nab", "end", {}],
  ["a body without a length, then a reset", "\r\nab", "resetAndDestroy", { reset: 2 }],
  ["a whole body, then a reset", "Content-Length: 2\r\n\r\nab", "resetAndDestroy", {}],
  ["half a chunk, then a close", "Transfer-Encoding: chunked\r\n\r\n4\r\nab", "end", { closed: 2 }],
])("%s ends as on the default engine", async (_, rest, ending, errors) => {
  const server = await rawServer((socket) => {
    socket.write(CLOSING + rest);
    setTimeout(() => socket.destroyed || socket[ending](), 50);
  });
  for (const engine of ["proofload", "undici"]) {
    expect((await drive(server, { connections: 1, count: 2 }, { engine })).errors).toEqual(errors);
  }
});
