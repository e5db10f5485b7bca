import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { certificateFor } from "../support/certificates.js";
import { runFile, startProgram } from "../support/cli.js";
import { folderWith } from "../support/files.js";
import { listen } from "../support/servers.js";

const REQUESTS = [
  { path: "/a/../b?list[]={1,2}&q='$HOME'", headers: { accept: "*/*", "x-empty": "" } },
  { method: "HEAD", path: "/head", headers: { host: "shop.test" } },
  { method: "POST", path: "/empty", headers: { "accept-encoding": "gzip" } },
  { method: "PUT", path: "/json", json: { note: 'it\'s `id` $(id) \\n "é" 100%\u202e' } },
  { method: "POST", path: "/form", form: { note: "@file & more" } },
  { method: "POST", path: "/parts", multipart: { note: "two\nlines \\c" } },
  { method: "GET", path: "/search", json: { size: 1 } },
];

/** Sends each request by proofload and then by its curl line, and gives what the server saw of both. */
async function seenOfBoth(start, { stream = {}, ...settings } = {}) {
  const seen = [];
  const variant = await start(async (request, response) => {
    const { method, url, httpVersion, socket } = request;
    const { host, ":authority": authority = host, ...headers } = request.headers;
    const named = Object.fromEntries(Object.entries(headers));
    const body = await text(request);
    seen.push({ method, url, httpVersion, authority, named, body, sni: socket.servername });
    response.writeHead(500).end();
  });
  const traffic = REQUESTS.map((request, at) => ({
    ...{ name: `s${at}`, connections: 1, count: 1, requests: [request] },
    ...stream,
  }));
  const scenario = { variants: { main: variant }, traffic, traceSample: 0, ...settings };
  const { failingAnswers } = (await runFile(scenario)).variant;
  const take = () => seen.splice(0).sort((a, b) => a.url.localeCompare(b.url));
  const byProofload = take();
  expect(byProofload).toHaveLength(REQUESTS.length);
  for (const { curl } of failingAnswers.flatMap((kind) => kind.examples)) {
    expect(curl).not.toContain("\n");
    const { code, stderr } = await startProgram("sh", ["-c", `${curl} --max-time 10`]).finished;
    expect(code, `${curl}\n${stderr}`).toBe(0);
  }
  return [take(), byProofload];
}

test("a curl line repeats its request over HTTP/1.1", async () => {
  const [byCurl, byProofload] = await seenOfBoth(async (handle) => ({
    url: (await listen(http.createServer(handle))).url,
  }));
  expect(byCurl).toEqual(byProofload);
});

test("a curl line repeats its request over a Unix socket", async () => {
  const socket = join(folderWith(), "s.sock");
  const [byCurl, byProofload] = await seenOfBoth(async (handle) => {
    const server = http.createServer(handle).listen(socket);
    onTestFinished(() => void server.close());
    await once(server, "listening");
    return { url: "http://localhost", socket };
  });
  expect(byCurl).toEqual(byProofload);
});

test.for([false, true])(
  "a curl line repeats it over unchecked TLS, with HTTP/2: %s",
  async (h2) => {
    const options = { ...(await certificateFor()), allowHTTP1: true };
    const [byCurl, byProofload] = await seenOfBoth(
      async (handle) => ({
        url: `https://127.0.0.1:${(await listen(http2.createSecureServer(options, handle))).port}`,
      }),
      { tls: { insecure: true, serverName: "named.test" }, stream: h2 ? { http2: true } : {} },
    );
    expect(byCurl).toEqual(byProofload);
  },
);

test("a curl line repeats its request over HTTP/2 without TLS", async () => {
  const [byCurl, byProofload] = await seenOfBoth(
    async (handle) => ({ url: (await listen(http2.createServer(handle))).url }),
    { stream: { http2: true } },
  );
  expect(byCurl).toEqual(byProofload);
});
