import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocketServer } from "ws";
import { certificateFor } from "../support/certificates.js";
import { cli, run } from "../support/cli.js";
import { folderWith } from "../support/files.js";
import { grpcServer, SHOP_PROTO } from "../support/grpc.js";
import { httpServer, listen } from "../support/servers.js";

describe.each(["proofload", "undici", "autocannon"])("the %s engine", (engine) => {
  test("sorts outcomes as the server dealt them, and awaits the last", async () => {
    const dealt = { 200: 0, 503: 0 };
    const server = await httpServer((request, response, index) => {
      if (index === 5) request.socket.end();
      if (index === 5 || index === 9) return;
      const status = index % 4 === 0 ? 503 : 200;
      dealt[status] += 1;
      setTimeout(() => response.writeHead(status).end("ok"), 30);
    });
    const flags = [
      "-c",
      "3",
      "--duration",
      "1500ms",
      "--timeout",
      "1s",
      "--body",
      "é",
      "-H",
      "x-a: 1",
    ];
    const { variant, cwd } = await run([
      `${server.url}/p?q`,
      "--engine",
      engine,
      ...flags,
      "--out",
      "out",
    ]);
    expect([variant.statuses, variant.errors]).toEqual([dealt, { closed: 1, timeout: 1 }]);
    expect(variant.requests).toMatchObject({ scheduled: server.requests.length, dropped: 0 });
    expect(variant.okLatencyMs.min).toBeGreaterThan(28);
    expect(server.requests[0]).toMatchObject({
      method: "POST",
      url: "/p?q",
      body: "é",
      headers: {
        host: `127.0.0.1:${server.port}`,
        "x-a": "1",
        "user-agent": expect.stringContaining("proofload/"),
      },
    });
    expect((await cli(["report", "out"], { cwd })).code).toBe(0);
  });

  test("reaches a Unix socket, under the URL's host name", async () => {
    const cwd = folderWith();
    const hosts = [];
    const server = http.createServer(({ headers }, response) =>
      response.end(String(hosts.push(headers.host))),
    );
    await once(server.listen(join(cwd, "app.sock")), "listening");
    onTestFinished(() => void server.close());
    const flags = ["--unix-socket", "app.sock", "--engine", engine, "-n", "5", "-c", "50"];
    expect((await run(["http://localhost:81/", ...flags], { cwd })).variant.requests.ok).toBe(5);
    expect(hosts).toEqual(Array(5).fill("localhost:81"));
  });
});

describe("through a proxy", () => {
  const CREDENTIALS = `Basic ${btoa("me:hunter2")}`;

  async function proxyServer() {
    const proxy = await httpServer(({ headers }, response) =>
      response.writeHead(headers["proxy-authorization"] === CREDENTIALS ? 202 : 407).end(),
    );
    const tunnels = [];
    proxy.server.on("connect", ({ url, headers }, client) => {
      if (headers["proxy-authorization"] !== CREDENTIALS)
        return client.end("HTTP/1.1 407 No\r\n\r\n");
      tunnels.push(url);
      client.write("HTTP/1.1 200 OK\r\n\r\n");
      const server = net
        .connect(Number(url.split(":")[1]), "127.0.0.1")
        .on("error", () => undefined);
      return client.pipe(server).pipe(client);
    });
    const flags = (user) => [
      "--engine",
      "undici",
      "--proxy",
      `http://${user}127.0.0.1:${proxy.port}`,
      "-n",
      "6",
      "-c",
      "2",
    ];
    return { proxy, tunnels, flags };
  }

  test("plain HTTP is forwarded, and the proxy's password is not stored", async () => {
    const [{ proxy, flags }, server] = [await proxyServer(), await httpServer()];
    const { variant, stdout } = await run([`${server.url}/a`, ...flags("me:hunter2@")]);
    expect([variant.statuses, server.connections]).toEqual([{ 202: 6 }, 0]);
    expect(proxy.requests[0].url).toBe(`${server.url}/a`);
    expect(stdout).not.toContain("hunter2");
  });

  test("HTTPS is tunnelled and still checked, and a refusal is told", async () => {
    const { tunnels, flags } = await proxyServer();
    const identity = await certificateFor();
    const { port } = await listen(
      https.createServer(identity, (_request, response) => response.end()),
    );
    const url = `https://localhost:${port}`;
    const cwd = folderWith({ "ca.pem": identity.cert });
    expect(
      (await run([url, "--cacert", "ca.pem", ...flags("me:hunter2@")], { cwd })).variant.requests
        .ok,
    ).toBe(6);
    expect(tunnels).toEqual(Array(2).fill(`localhost:${port}`));
    expect((await run([url, ...flags("me:hunter2@")])).variant.errors).toEqual({ tls: 6 });
    const refused = await run([url, "-k", ...flags("")]);
    expect([refused.code, refused.variant.errors]).toEqual([3, { proxy: 6 }]);
  });
});

describe("flags reach each protocol", () => {
  test.each([[["--proto", SHOP_PROTO]], [[]]])("gRPC with %j", async (source) => {
    const server = await grpcServer({ reflects: true });
    const call = [
      "--grpc",
      "test.shop.Orders.Chat",
      "--message",
      '{"id": {{$index}}}',
      "--repeat",
      "3",
    ];
    const claims = ["status_OK == 4", "events == 12", "first_event_p99 < 5s"].flatMap((each) => [
      "--threshold",
      each,
    ]);
    const { code, stdout } = await cli([
      "run",
      server.url,
      "-n",
      "4",
      ...source,
      ...call,
      ...claims,
    ]);
    expect(stdout).toMatch(/Events\n +received +12\n/);
    expect([code, server.questions.length]).toEqual([0, 12]);
  });

  test("gRPC leaves out the URL's query, and reflection has the first row's credentials", async () => {
    const server = await grpcServer({ reflects: true });
    const data = join(folderWith({ "users.csv": "token\nfirst\nsecond\n" }), "users.csv");
    const flags = ["-n", "1", "--grpc", "test.shop.Orders/Get", "--data", data];
    const { variant } = await run([
      `${server.url}/?a=1`,
      ...flags,
      "-H",
      "authorization: {{token}}",
    ]);
    expect(variant.statuses).toEqual({ OK: 1 });
    expect(server.authorizations.length).toBeGreaterThan(1);
    expect(new Set(server.authorizations)).toEqual(new Set(["first"]));
  });

  test("a wss:// URL is a WebSocket over TLS", async () => {
    const server = https.createServer(await certificateFor());
    new WebSocketServer({ server }).on("connection", (socket) =>
      socket.on("message", (data) => socket.send(data)),
    );
    const { port } = await listen(server);
    const flags = ["-k", "-n", "2", "--message", "a", "--message", "b", "--message-every", "reply"];
    expect((await run([`wss://127.0.0.1:${port}`, ...flags])).variant).toMatchObject({
      statuses: { 101: 2 },
      events: 4,
    });
  });

  test("SSE, long polling, redirects, retries and bandwidth", async () => {
    const server = await httpServer(({ url }, response) => {
      if (url === "/sse")
        response.writeHead(200, { "content-type": "text/event-stream" }).write("data: a\n\n");
      else if (url === "/moved") response.writeHead(302, { location: "/busy" }).end();
      else if (url === "/busy") response.writeHead(503).end("x".repeat(10_000));
      else response.end(JSON.stringify({ next: Number(url.slice(1)) + 1 }));
    });
    const variantFor = async (path, ...flags) =>
      (await run([server.url + path, "-n", "1", ...flags])).variant;
    expect(await variantFor("/sse", "--sse", "--listen", "500ms")).toMatchObject({
      events: 1,
      requests: { ok: 1 },
    });
    await variantFor("/{{cursor}}", "--long-poll", "--cursor", "$.next", "--events", "3");
    expect(server.requests.slice(1).map(({ url }) => url)).toEqual(["/0", "/1", "/2"]);
    const retried = await variantFor(
      "/moved",
      "-L",
      "--retries",
      "1",
      "--backoff",
      "1ms",
      "--bandwidth",
      "400kbit/s",
    );
    expect(retried).toMatchObject({
      failedStatuses: { 503: 1 },
      followUps: { retries: 1, redirects: 2 },
    });
    expect(retried.latencyMs.min).toBeGreaterThan(200);
  });
});
