import { once } from "node:events";
import net from "node:net";
import { Registry } from "prom-client";
import { request } from "undici";
import { onTestFinished } from "vitest";
import { parseExposition, samplesMatching } from "../../collectors/exposition.js";
import { createOriginClient } from "../../targets/server/origin/origin-client.js";
import { createTarget } from "../../targets/server/target.js";
import { builtinSettings } from "../../targets/settings.js";
import { folderWith } from "./files.js";

/**
 * The target in this process, before an origin whose every answer the test gives by hand, unless
 * it names a real one.
 */
export async function startTarget(
  given,
  { originUrl = "", cacheUrl = "", folder = folderWith() } = {},
) {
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
  const settings = builtinSettings.parse(given);
  const stopping = new AbortController();
  const target = await createTarget(
    { settings, registry, folder, cacheUrl, stopping: stopping.signal },
    originUrl ? createOriginClient(originUrl, settings) : callOrigin,
  );
  const { server } = target;
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `${settings.tls ? "https" : "http"}://127.0.0.1:${server.address().port}`;
  onTestFinished(async () => {
    server.close();
    for (const socket of sockets) socket.destroy();
    await target.release();
  });
  const shutDown = () => {
    stopping.abort();
    return target.shutDown();
  };
  /** A request with a body sends it as JSON. Gives the answer with its body read. */
  const ask = async (path, { json, headers = {}, ...options } = {}) => {
    const body = json === undefined ? {} : { method: "POST", body: JSON.stringify(json) };
    const type = json === undefined ? {} : { "content-type": "application/json" };
    const response = await request(url + path, {
      ...body,
      headers: { ...type, ...headers },
      ...options,
    });
    const bytes = Buffer.from(await response.body.arrayBuffer());
    const text = bytes.toString();
    const isJson =
      /\/json/.test(response.headers["content-type"]) && !response.headers["content-encoding"];
    const parsed = isJson && text ? JSON.parse(text) : undefined;
    return { status: response.statusCode, headers: response.headers, bytes, text, json: parsed };
  };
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
  return { url, calls, metric, connect, ask, shutDown, folder };
}

export const HELLO = "GET /hello HTTP/1.1\r\nhost: test\r\nconnection: close\r\n\r\n";
export const SECRET = "thirty-two characters, or even more";
