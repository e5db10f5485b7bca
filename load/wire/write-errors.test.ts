import net from "node:net";
import tls from "node:tls";
import { describe, expect, test } from "vitest";
import { certificateFor } from "../../tests/support/certificates.js";
import { listen } from "../../tests/support/servers.js";
import { prepareTransport } from "../engines/prepare-transport.js";
import { Dialer } from "./dialer.js";

const OK = "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n";
const REFUSAL = "HTTP/1.1 413 Content Too Large\r\nConnection: close\r\n";

/** The server's last words and its reset are there before the upload, whose write therefore fails. */
async function upload({ engine = "proofload", isSecure = false, ...stream }, lastWords) {
  let accepted: net.Socket;
  const onSocket = (socket) => {
    accepted = socket
      .setNoDelay()
      .on("error", () => undefined)
      .once("data", () => socket.write(OK));
  };
  const server = await listen(
    isSecure ? tls.createServer(await certificateFor(), onSocket) : net.createServer(onSocket),
  );
  const dialer = new Dialer({
    authority: "test",
    address: { host: "127.0.0.1", port: server.port },
    tls: isSecure ? { insecure: true, serverName: "localhost" } : undefined,
  });
  const plan = { arrivals: { kind: "open" }, requests: [], keepAlive: true, ...stream };
  const createTransport = await prepareTransport(plan, engine);
  const channel = createTransport(dialer, Boolean(plan.http2Streams)).createChannel();
  const send = (body) =>
    new Promise((resolve) =>
      channel.send(
        { method: "POST", path: "/", headers: [["host", "test"]], body, wantsContent: false },
        { onEnd: resolve, onError: resolve },
      ),
    );
  await send("");
  const [client] = dialer.meter.sockets.keys();
  // Nothing is read until the write has been tried.
  client._handle.readStop();
  await new Promise((resolve) => accepted.write(lastWords, resolve));
  for (const socket of server.sockets) socket.resetAndDestroy();
  const outcome = send(Buffer.alloc(1e6));
  setTimeout(() => client._handle?.readStart(), 50);
  return [await outcome, await send("")];
}

describe.each([
  ["plain", {}],
  ["TLS", { isSecure: true }],
  ["a slow link", { bytesPerSecond: 1e7 }],
  ["undici", { engine: "undici" }],
  ["undici with TLS", { engine: "undici", isSecure: true }],
])("%s", (_, settings) => {
  test.each([
    ["a 413", `${REFUSAL}Content-Length: 2\r\n\r\nno`, 413],
    ["a 413 without a length", `${REFUSAL}\r\nno`, 413],
    ["a 413 that keeps the connection", "HTTP/1.1 413 No\r\nContent-Length: 0\r\n\r\n", 413],
    ["a 200 without a length", "HTTP/1.1 200 OK\r\n\r\nhalf", "reset"],
    ["half a head", REFUSAL, "reset"],
  ])("%s before a failed write, and the next request", async (_, lastWords, outcome) => {
    expect(await upload(settings, lastWords)).toEqual([outcome, 200]);
  });
});
