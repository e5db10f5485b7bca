import https from "node:https";
import net from "node:net";
import { describe, expect, test } from "vitest";
import { certificateFor } from "../support/certificates.js";
import { run } from "../support/cli.js";
import { folderWith } from "../support/files.js";
import { httpServer, listen } from "../support/servers.js";

async function secureServer(name?) {
  const identity = await certificateFor(name);
  const serverNames = [];
  const { port } = await listen(
    https.createServer(identity, (request, response) => {
      serverNames.push(request.socket.servername);
      response.end("x".repeat(100_000));
    }),
  );
  const cwd = folderWith({ "ca.pem": identity.cert });
  return {
    serverNames,
    runWith: (...flags) => run([`https://localhost:${port}`, "-n", "20", ...flags], { cwd }),
  };
}

test("a certificate is checked unless told otherwise", async () => {
  const { serverNames, runWith } = await secureServer();
  const untrusted = await runWith();
  expect(untrusted.code).toBe(3);
  expect(untrusted.stderr).toMatch(/certificate is not trusted.*--cacert.*--insecure/);
  expect(serverNames).toEqual([]);
  expect((await runWith("--cacert", "ca.pem")).variant.requests.ok).toBe(20);
  expect((await runWith("-k")).variant.requests.ok).toBe(20);
  expect(serverNames).toEqual(Array(40).fill("localhost"));
});

test("a trusted certificate for another name is refused", async () => {
  const { runWith } = await secureServer("other.test");
  const { code, stderr } = await runWith("--cacert", "ca.pem");
  expect(code).toBe(3);
  expect(stderr).toMatch(/does not match/);
});

test("https to a plain server says to use http", async () => {
  const { port } = await httpServer();
  const { code, stderr } = await run([`https://127.0.0.1:${port}`]);
  expect(code).toBe(3);
  expect(stderr).toContain("use http://");
});

describe.each(["proofload", "undici", "autocannon"])("the %s engine", (engine) => {
  test("presents a client certificate, and asks for the name it is given", async () => {
    const [identity, client] = [await certificateFor("shop.test"), await certificateFor("ada")];
    const seen = new Set();
    const options = { ...identity, ca: client.cert, requestCert: true };
    const { port } = await listen(
      https.createServer(options, ({ socket }, response) => {
        seen.add(`${socket.getPeerCertificate().subject.CN} to ${socket.servername}`);
        response.end();
      }),
    );
    const cwd = folderWith({
      "ca.pem": identity.cert,
      "me.pem": client.cert,
      "me.key": client.key,
    });
    const args = [
      `https://127.0.0.1:${port}`,
      "-n",
      "4",
      "--engine",
      engine,
      "--cacert",
      "ca.pem",
      "--sni",
      "shop.test",
    ];
    expect(
      (await run([...args, "--cert", "me.pem", "--key", "me.key"], { cwd })).variant.requests.ok,
    ).toBe(4);
    expect([...seen]).toEqual(["ada to shop.test"]);
  });
});

test("a server that wants a client certificate is said to", async () => {
  const { port } = await listen(
    https.createServer({ ...(await certificateFor()), requestCert: true }),
  );
  const { code, stderr } = await run([`https://127.0.0.1:${port}`, "-k", "-n", "4"]);
  expect(code).toBe(3);
  expect(stderr).toContain("--cert");
});

test("connections are timed, and their bytes are counted as a relay on the wire counts them", async () => {
  const { port } = await listen(
    https.createServer(await certificateFor(), (_request, response) =>
      response.end("x".repeat(50_000)),
    ),
  );
  const relayed = [];
  const relay = await listen(
    net.createServer((client) => {
      const server = net.connect(port, "127.0.0.1").on("error", () => undefined);
      relayed.push(client);
      setTimeout(() => client.pipe(server).pipe(client), 150);
    }),
  );
  const { variant } = await run([`https://127.0.0.1:${relay.port}`, "-k", "-c", "2", "-n", "10"]);
  // The first connection only made sure that the server is there.
  const totalOf = (name) => relayed.slice(1).reduce((total, socket) => total + socket[name], 0);
  expect(variant.wire).toMatchObject({
    connections: 2,
    bytesSent: totalOf("bytesRead"),
    bytesReceived: totalOf("bytesWritten"),
  });
  expect(variant.wire.tlsMs.min).toBeGreaterThan(100);
  expect(variant.wire.connectMs.p50).toBeLessThan(variant.wire.tlsMs.min);
});

test("--http2 stops at once at a server without it", async () => {
  const secure = await (await secureServer()).runWith("-k", "--http2");
  const plain = await run([(await httpServer()).url, "--http2"]);
  expect([secure.code, plain.code]).toEqual([3, 3]);
  expect(secure.stderr).toContain("does not offer HTTP/2 by ALPN");
  expect(plain.stderr).toContain("does not speak HTTP/2 without TLS");
});
