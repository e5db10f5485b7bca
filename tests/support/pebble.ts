import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Agent, request } from "undici";
import { onTestFinished, vi } from "vitest";
import { accepts, releasePort, reserveFreePort } from "../../targets/launchers/ports.js";
import { certificateFor } from "./certificates.js";
import { startProgram } from "./cli.js";
import { folderWith } from "./files.js";
import { findProgram } from "./programs.js";

const LOOPBACK = "127.0.0.1";
const at = (port) => `${LOOPBACK}:${port}`;
const listening = (port) => vi.waitUntil(() => accepts(LOOPBACK, port), { timeout: 30_000 });

export async function freePort() {
  const port = await reserveFreePort();
  onTestFinished(() => releasePort(port));
  return port;
}

/** A DNS server that gives 127.0.0.1 for every name. Its own challenge servers are off. */
async function startResolver() {
  const [dns, management] = [await freePort(), await freePort()];
  const off = ["-http01", "-https01", "-tlsalpn01", "-defaultIPv6"].flatMap((flag) => [flag, ""]);
  const on = ["-dns01", at(dns), "-management", at(management), "-defaultIPv4", LOOPBACK];
  startProgram(findProgram("pebble-challtestsrv"), [...off, ...on]);
  await listening(dns);
  return at(dns);
}

/** Let's Encrypt's test authority, all on loopback. It really fetches each challenge, from `httpPort`. */
export async function startPebble({ validSeconds = 3600, reusedProofsPercent = 0 } = {}) {
  const [port, management, httpPort] = [await freePort(), await freePort(), await freePort()];
  const { cert, key } = await certificateFor("localhost");
  const pebble = {
    listenAddress: at(port),
    managementListenAddress: at(management),
    certificate: "directory.crt",
    privateKey: "directory.key",
    httpPort,
    tlsPort: await freePort(),
    certificateValidityPeriod: validSeconds,
  };
  const cwd = folderWith({
    "directory.crt": cert,
    "directory.key": key,
    "pebble.json": JSON.stringify({ pebble }),
  });
  const args = ["-config", "pebble.json", "-strict", "-dnsserver", await startResolver()];
  // It still rejects one good nonce in twenty, as it does by default.
  const env = {
    PEBBLE_VA_NOSLEEP: "1",
    PEBBLE_VA_ALWAYS_VALID: "0",
    PEBBLE_AUTHZREUSE: String(reusedProofsPercent),
  };
  const { child } = startProgram(findProgram("pebble"), args, { cwd, env });
  let log = "";
  child.stdout.on("data", (text) => {
    log += text;
  });
  await Promise.all([listening(port), listening(management)]);

  const dispatcher = new Agent({ connect: { ca: cert, servername: "localhost" } });
  const { body } = await request(`https://${at(management)}/roots/0`, { dispatcher });
  const rootFile = join(cwd, "root.pem");
  writeFileSync(rootFile, await body.text());
  await dispatcher.close();
  return {
    directoryUrl: `https://localhost:${port}/dir`,
    httpPort,
    /** Signs what it issues. */
    rootFile,
    /** Makes a process trust the directory itself. */
    env: { NODE_EXTRA_CA_CERTS: join(cwd, "directory.crt") },
    log: () => log,
    /** By its own log. */
    counts: () => ({
      accounts: log.match(/accounts in memory/g)?.length ?? 0,
      orders: log.match(/Added order/g)?.length ?? 0,
    }),
  };
}
