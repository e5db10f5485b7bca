import https from "node:https";
import { expect, test } from "vitest";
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
