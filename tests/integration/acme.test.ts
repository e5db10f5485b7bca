// The built-in target's automatic certificates, against Pebble. curl is the independent client.
import { X509Certificate } from "node:crypto";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { run, runFile, startProgram } from "../support/cli.js";
import { dashboardQueries, hasData } from "../support/dashboard-queries.js";
import { folderWith } from "../support/files.js";
import { freePort, startPebble } from "../support/pebble.js";
import { findProgram } from "../support/programs.js";
import { serve } from "../support/serve.js";
import { startPrometheus } from "../support/stack.js";

const settingsFor = ({ directoryUrl, httpPort }, hosts = "shop.test") => [
  "withoutOrigin",
  `tls.redirectPort=${httpPort}`,
  `acme.directoryUrl=${directoryUrl}`,
  `acme.hosts=${hosts}`,
  "acme.cache=keys",
];

async function serveFrom(pebble, { cwd = folderWith(), hosts, more = [] } = {}) {
  const target = await serve([...settingsFor(pebble, hosts), ...more], { cwd, env: pebble.env });
  const stop = async () => {
    target.child.kill("SIGINT");
    return (await target.finished).stdout;
  };
  /** The serial number that curl accepts for this name from Pebble's root, or its exit code. */
  const serial = async (name = "shop.test") => {
    const { port } = new URL(target.url);
    const { code, stdout } = await startProgram(findProgram("curl"), [
      ...["--silent", "--fail", "--cacert", pebble.rootFile, "--write-out", "\n%{certs}"],
      ...["--resolve", `${name}:${port}:127.0.0.1`, `https://${name}:${port}/hello`],
    ]).finished;
    return code === 0 ? new X509Certificate(stdout).serialNumber : `exit ${code}`;
  };
  const metric = async (pattern) => {
    const lines = (await (await fetch(`${target.adminUrl}/metrics`)).text()).split("\n");
    return Number(lines.find((line) => pattern.test(line))?.replace(/.* /, ""));
  };
  return { ...target, stop, serial, metric };
}

function cachedFiles(cwd) {
  const folder = join(cwd, "keys", readdirSync(join(cwd, "keys"))[0]);
  const [account, certificate, ...others] = readdirSync(folder).map((name) => join(folder, name));
  return { folder, account, certificate, others };
}

const SERIAL = /^[0-9A-F]{8,}$/;
const NAME_NOT_IN_CERTIFICATE = "exit 60";

test("it proves the listed names, orders for no other, and restarts from its cache", async () => {
  const pebble = await startPebble({ reusedProofsPercent: 100 });
  const [cwd, hosts] = [folderWith(), "shop.test,WWW.shop.test"];
  const first = await serveFrom(pebble, { cwd, hosts });
  const serial = await first.serial();
  expect(serial).toMatch(SERIAL);
  expect(await first.serial("www.shop.test")).toBe(serial);
  expect(await first.serial("unlisted.test")).toBe(NAME_NOT_IN_CERTIFICATE);
  const plain = await fetch(`http://127.0.0.1:${pebble.httpPort}/hello`, { redirect: "manual" });
  expect(plain.headers.get("location")).toBe(`${first.url}/hello`);
  expect(await first.stop()).toContain(`new certificate ${serial}`);
  expect(pebble.log()).toContain(`validate w/ HTTP: http://www.shop.test:${pebble.httpPort}/`);
  expect(pebble.log()).not.toContain("unlisted");

  const { folder, account, certificate, others } = cachedFiles(cwd);
  const modes = [folder, account, certificate].map((path) => statSync(path).mode & 0o777);
  expect([modes, others]).toEqual([[0o700, 0o600, 0o600], []]);

  const second = await serveFrom(pebble, { cwd, hosts: "www.shop.test,shop.test" });
  expect(await second.serial()).toBe(serial);
  expect(await second.stop()).toContain(`cached certificate ${serial}`);
  expect(pebble.counts()).toEqual({ accounts: 1, orders: 1 });

  // A damaged certificate is ordered again, with the same account and its proofs.
  writeFileSync(certificate, readFileSync(certificate).subarray(0, -100));
  const third = await serveFrom(pebble, { cwd, hosts });
  const replaced = await third.serial();
  expect(await third.stop()).toContain(`${certificate} will be replaced`);
  expect(new X509Certificate(readFileSync(certificate)).serialNumber).toBe(replaced);
  expect(pebble.counts()).toEqual({ accounts: 1, orders: 2 });
});

test("it renews under load, on kept and on new connections, and no request fails", async () => {
  const pebble = await startPebble({ validSeconds: 24 });
  const target = await serveFrom(pebble, { more: ["protocol=http2"] });
  const stream = { rate: "15/s", duration: "22s", timeout: "30s", requests: [{ path: "/hello" }] };
  const scenario = {
    variants: { main: { url: target.url } },
    tls: { ca: pebble.rootFile, serverName: "shop.test" },
    traffic: [
      { ...stream, name: "kept", connections: 1 },
      { ...stream, name: "http2", connections: 1, http2: true },
      { ...stream, name: "new", keepAlive: false },
    ],
  };
  const first = await target.serial();
  const running = runFile(scenario);
  const answered = () => target.metric(/^http_server_requests_total.*"200"/);
  const [second] = await vi.waitUntil(
    async () => {
      const serial = await target.serial();
      return serial !== first && [serial];
    },
    { timeout: 60_000, interval: 500 },
  );
  const answeredAtSwap = await answered();
  const { variant } = await running;
  expect(variant.requests).toEqual({ scheduled: 990, ok: 990, failed: 0, dropped: 0 });
  expect(variant.streams.map(({ wire }) => wire.connections)).toEqual([1, 1, 330]);
  expect([first, second]).toEqual([expect.stringMatching(SERIAL), expect.stringMatching(SERIAL)]);
  // curl alone makes two requests a second, so the load ran on both sides of the swap.
  expect(answeredAtSwap).toBeGreaterThan(100);
  expect(await answered()).toBeGreaterThan(answeredAtSwap + 10);
  expect(await target.metric(/^acme_orders_total.*"issued"/)).toBeGreaterThanOrEqual(2);
});

test("a scenario's built-in target gets its certificate, caches it beside the scenario, and fills its panel", async () => {
  const { directoryUrl, httpPort, rootFile, env } = await startPebble();
  const acme = { directoryUrl, hosts: ["shop.test"], cache: "keys" };
  const scenario = {
    variants: { main: { builtin: { withoutOrigin: true, tls: { redirectPort: httpPort }, acme } } },
    tls: { ca: rootFile, serverName: "shop.test" },
    traffic: [{ rate: "5/s", duration: "4s", requests: [{ path: "/hello" }] }],
  };
  const cwd = folderWith({ "tests/scenario.json": JSON.stringify(scenario) });
  const prometheus = await startPrometheus();
  onTestFinished(() => prometheus.stop());
  const { result, variant } = await run(["tests/scenario.json", ...prometheus.flags], { cwd, env });
  const panel = dashboardQueries().find(({ title }) => title === "Certificates ordered");
  expect(await hasData(prometheus, panel, result)).toBe(true);
  expect(variant.requests).toMatchObject({ ok: 20, failed: 0 });
  expect(cachedFiles(join(cwd, "tests")).certificate).toMatch(/certificate-/);
});

test("a challenge that the authority cannot fetch stops the start, with its reason", async () => {
  const pebble = await startPebble();
  const starting = serveFrom({ ...pebble, httpPort: await freePort() });
  await expect(starting).rejects.toThrow(
    new RegExp(`challenge for "shop.test" failed: .*:${pebble.httpPort}.*reach tls.redirectPort`),
  );
  expect(pebble.counts().orders).toBe(1);
});
