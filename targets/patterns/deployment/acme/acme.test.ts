// What needs no real authority. tests/integration/acme.test.ts has the rest.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { Registry } from "prom-client";
import { generate } from "selfsigned";
import { expect, onTestFinished, test, vi } from "vitest";
import { certificateFor } from "../../../../tests/support/certificates.js";
import { folderWith } from "../../../../tests/support/files.js";
import { closedPort, jsonServer, listen } from "../../../../tests/support/servers.js";
import { builtinSettings } from "../../../settings.js";
import { keepCertified } from "./acme.js";
import { AcmeCache } from "./cache.js";
import { newKeyPem } from "./certificate.js";

const DAY_MS = 86_400_000;
const hosts = ["shop.test"];

async function pemValid(fromDays, toDays, name = "shop.test") {
  const made = await generate([{ name: "commonName", value: name }], {
    keyType: "ec",
    algorithm: "sha256",
    notBeforeDate: new Date(Date.now() + fromDays * DAY_MS),
    notAfterDate: new Date(Date.now() + toDays * DAY_MS),
    extensions: [{ name: "subjectAltName", altNames: [{ type: 2, value: name }] }],
  });
  return `${made.cert}\n${made.private}`;
}

async function prepare(directoryUrl, cachedPem?) {
  const options = { directoryUrl, hosts, cache: folderWith() };
  if (cachedPem !== undefined) await new AcmeCache(options, console.log).keep({ pem: cachedPem });
  const log = vi.spyOn(console, "log").mockImplementation(() => undefined);
  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  const context = { registry: new Registry(), folder: folderWith(), stopping: stopping.signal };
  const start = (more?) => {
    context.registry.clear();
    return keepCertified({ ...options, ...more }, new Map(), context);
  };
  return { ...options, ...context, start, printed: () => log.mock.calls.join("\n") };
}

const nowhere = async () => `https://127.0.0.1:${await closedPort()}/dir`;

test("a directory that is unreachable or untrusted is named, with what to do", async () => {
  const url = await nowhere();
  await expect((await prepare(url)).start()).rejects.toThrow(
    new RegExp(`^${url} cannot be reached .*ECONNREFUSED.*Check acme.directoryUrl`),
  );
  const { port } = await listen(createServer(await certificateFor()));
  await expect((await prepare(`https://127.0.0.1:${port}/dir`)).start()).rejects.toThrow(
    /is not trusted .*NODE_EXTRA_CA_CERTS/,
  );
});

test.each([
  [[200, "<html>"], { message: expect.stringContaining("200, but not with an ACME directory") }],
  [
    [429, { detail: "too\n\u001bmany" }, { "retry-after": "120" }],
    { message: expect.stringContaining('429: "too many"'), retryAfterMs: 120_000 },
  ],
])("the answer %j is explained, and not asked for twice", async (answer, error) => {
  const { url, requests } = await jsonServer(() => answer);
  await expect((await prepare(url)).start()).rejects.toMatchObject(error);
  expect(requests).toHaveLength(1);
});

test("while its renewal fails, the cached certificate serves", async () => {
  const pem = await pemValid(-80, 10);
  const { start, printed, folder, registry } = await prepare(await nowhere(), pem);
  await start();
  await expect
    .poll(printed, { timeout: 30_000 })
    .toMatch(/Renewal failed.*cannot be reached.*serves until.*next try is in 300 s/);
  expect(readFileSync(join(folder, "acme.crt"), "utf8")).toBe(pem);
  expect(await registry.metrics()).toContain('acme_orders_total{outcome="failed"} 1');
});

test.each([
  ["it expired at", () => pemValid(-90, -1)],
  ["it is not for shop.test", () => pemValid(-1, 89, "other.test")],
  ["it is not a certificate with its key", async () => ""],
  [
    "it is not a certificate with its key",
    async () => `${(await certificateFor("shop.test")).cert}\n${newKeyPem()}`,
  ],
])("a cached certificate is not served if %s", async (reason, makePem) => {
  const { start, printed } = await prepare(await nowhere(), await makePem());
  await expect(start()).rejects.toThrow("cannot be reached");
  expect(printed()).toContain(`will be replaced: ${reason}`);
});

test("a certificate serves only with the directory and the hosts that it was ordered for", async () => {
  const { start } = await prepare(await nowhere(), await pemValid(-1, 89));
  await expect(start({ directoryUrl: `${await nowhere()}/2` })).rejects.toThrow(
    "cannot be reached",
  );
  await expect(start({ hosts: [...hosts, "more.test"] })).rejects.toThrow("cannot be reached");
  await expect(start()).resolves.toBeUndefined();
});

test("a damaged account key is replaced, and costs no certificate", async () => {
  const { start, cache, printed } = await prepare(await nowhere(), await pemValid(-1, 89));
  const path = join(cache, readdirSync(cache)[0], "account.pem");
  writeFileSync(path, "damaged");
  await start();
  expect(printed()).toMatch(/account.pem will be replaced.*\n.*cached certificate/);
  expect(readFileSync(path, "utf8")).toContain("PRIVATE KEY");
});

test("nothing is ordered that the cache could not keep", async () => {
  const { url, requests } = await jsonServer(() => ({}));
  const cache = join(folderWith({ file: "" }), "file");
  await expect((await prepare(url)).start({ cache })).rejects.toThrow(/ENOTDIR.*Set acme.cache/);
  expect(requests).toEqual([]);
});

const GOOD = { directoryUrl: "https://ca.test/dir", hosts, cache: "keys" };
const changed = (more) => ({ acme: { ...GOOD, ...more } });

test.each([
  [changed({ directoryUrl: undefined }), "There is no default"],
  [changed({ directoryUrl: "http://ca.test/dir" }), "https URL"],
  [changed({ cache: undefined }), "Name a folder"],
  [changed({ hosts: [] }), "at least one name"],
  ...["*.shop.test", "127.0.0.1", "shop.test:443", "a..test", "../a"].map((name) => [
    changed({ hosts: [name] }),
    "Write a DNS name",
  ]),
  [{ tls: undefined }, "Set tls.redirectPort"],
  [{ tls: { redirectPort: 80, mutual: true } }, "certificates of their own"],
  [{ tls: { redirectPort: 80, certificates: "own" } }, "certificates of their own"],
  [{ replicas: 2 }, "Remove this or replicas"],
])("the settings %j are refused", (settings, advice) => {
  const { error } = builtinSettings.safeParse({
    tls: { redirectPort: 80 },
    acme: GOOD,
    ...settings,
  });
  expect(error.issues.map(({ message }) => message)).toEqual([expect.stringContaining(advice)]);
});
