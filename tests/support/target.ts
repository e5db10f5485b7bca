import { once } from "node:events";
import net from "node:net";
import { Registry } from "prom-client";
import { onTestFinished } from "vitest";
import { parseExposition, samplesMatching } from "../../collectors/exposition.js";
import { createTarget } from "../../targets/server/target.js";
import { builtinSettings } from "../../targets/settings.js";

/** The target in this process, before an origin whose every answer the test gives by hand. */
export async function startTarget(settings) {
  const calls = [];
  const callOrigin = (call) =>
    new Promise((resolve, reject) => {
      calls.push({
        ...call,
        answer: (json = "{}") => resolve({ status: 200, json }),
        fail: reject,
      });
    });
  const registry = new Registry();
  const app = createTarget(builtinSettings.parse(settings), callOrigin, registry);
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  onTestFinished(() => {
    app.server.close().closeAllConnections();
  });
  const metric = async (name, labels = {}) =>
    samplesMatching(parseExposition(await registry.metrics()), name, labels)?.reduce(
      (total, { value }) => total + value,
      0,
    );

  /** A raw connection. `closed` gives all that the server sent on it. */
  const connect = async (opening = "", localAddress?) => {
    const socket = net.connect({
      host: "127.0.0.1",
      port: Number(new URL(url).port),
      localAddress,
    });
    let received = "";
    socket
      .on("error", () => undefined)
      .on("data", (bytes) => {
        received += bytes;
      });
    const closed = new Promise((resolve) => socket.on("close", () => resolve(received)));
    await once(socket, "connect");
    socket.write(opening);
    onTestFinished(() => void socket.destroy());
    return { socket, closed };
  };
  return { url, calls, metric, connect };
}

export const HELLO = "GET /hello HTTP/1.1\r\nhost: test\r\nconnection: close\r\n\r\n";
