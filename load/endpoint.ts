import { lookup } from "node:dns/promises";
import net from "node:net";
import { InputError } from "../results/input-error.js";
import { createDial } from "./dial.js";
import type { Endpoint, TlsPlan } from "./plan.js";
import { type ErrorKind, errorKindOf } from "./transport.js";

const CONNECT_TIMEOUT_MS = 3000;

export class UnreachableError extends Error {
  override readonly name = "UnreachableError";
}

export function hostnameOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

function tryConnect(
  endpoint: Endpoint,
  localAddress?: string,
): Promise<NodeJS.ErrnoException | undefined> {
  return new Promise((resolve) => {
    const finish = (error?: Error): void => {
      socket.destroy();
      resolve(error);
    };
    const onread = { buffer: Buffer.alloc(1), callback: (): boolean => true };
    const socket = createDial(endpoint, localAddress)(onread, finish);
    socket.on("error", finish);
    socket.setTimeout(CONNECT_TIMEOUT_MS, () =>
      finish(new Error(`no answer in ${CONNECT_TIMEOUT_MS / 1000} s`)),
    );
  });
}

function explain(error: NodeJS.ErrnoException): string {
  const kind: ErrorKind = errorKindOf(error);
  if (kind === "refused") return "nothing listens there. Start the server, or check the port.";
  if (kind !== "tls") return `${error.message}. Check the address and the network.`;
  return /CERT|UNABLE_TO_/.test(error.code ?? "")
    ? `its certificate is not trusted (${error.message.split("\n")[0]}). Name its authority with --cacert, or skip the check with --insecure.`
    : `the TLS handshake failed (${error.code}). If it serves plain HTTP, use http://.`;
}

/** Finds the first of the host's addresses that takes a connection. It sends no request. */
export async function reachEndpoint(url: URL, trust: Omit<TlsPlan, "hostname">): Promise<Endpoint> {
  const hostname = hostnameOf(url);
  const tls = url.protocol === "https:" ? { ...trust, hostname } : undefined;
  const port = Number(url.port || (tls ? 443 : 80));
  const failure = (reason: string): UnreachableError =>
    new UnreachableError(`Cannot connect to ${url.hostname}:${port}: ${reason}`);

  // Resolvers often give localhost one address family only, and servers listen on the other.
  const addresses =
    hostname === "localhost"
      ? ["127.0.0.1", "::1"]
      : await lookup(hostname, { all: true }).then(
          (found) => found.map(({ address }) => address).slice(0, 3),
          () => Promise.reject(failure("the name does not resolve. Check its spelling.")),
        );
  const errors: NodeJS.ErrnoException[] = [];
  for (const address of addresses) {
    const endpoint = { authority: url.host, address, port, tls };
    const error = await tryConnect(endpoint);
    if (!error) return endpoint;
    errors.push(error);
  }
  const telling = errors.find((error) => errorKindOf(error) === "tls") ?? errors[0];
  throw failure(telling ? explain(telling) : "the name has no address.");
}

/** Refuses a source address that this machine cannot send from. */
export async function checkLocalAddress(endpoint: Endpoint, localAddress: string): Promise<void> {
  if (net.isIP(localAddress) !== net.isIP(endpoint.address)) {
    throw new InputError(
      `from: ${localAddress} cannot reach ${endpoint.address}, which is of the other IP version. Change or remove from.`,
    );
  }
  const error = await tryConnect({ ...endpoint, tls: undefined }, localAddress);
  if (error?.code === "EADDRNOTAVAIL" || error?.code === "EINVAL") {
    const mend =
      process.platform === "darwin"
        ? `Add it with: sudo ifconfig lo0 alias ${localAddress}`
        : "Use an address of this machine, or remove from.";
    throw new UnreachableError(`Cannot send from ${localAddress} to ${endpoint.address}. ${mend}`);
  }
}
