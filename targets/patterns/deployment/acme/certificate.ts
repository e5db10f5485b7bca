import { createPrivateKey, generateKeyPairSync, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";

export interface Certificate {
  /** The chain and then its private key, in one text, so that a file of it is replaced in one step. */
  pem: string;
  serial: string;
  validFromMs: number;
  validToMs: number;
}

export function newKeyPem(): string {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return privateKey.export({ type: "pkcs8", format: "pem" }).toString();
}

/** Throws unless a server could use it now for all these names. */
export function parseCertificate(pem: string, hosts: readonly string[]): Certificate {
  let leaf: X509Certificate;
  try {
    leaf = new X509Certificate(pem);
    createSecureContext({ cert: pem, key: pem });
  } catch (cause) {
    throw new Error("it is not a certificate with its key", { cause });
  }
  // OpenSSL accepts a pair whose key is of another type than the certificate's.
  if (!leaf.checkPrivateKey(createPrivateKey(pem))) throw new Error("its key is another's");
  const missing = hosts.find((host) => !leaf.checkHost(host, { subject: "never" }));
  if (missing) throw new Error(`it is not for ${missing}`);
  const [validFromMs, validToMs] = [Date.parse(leaf.validFrom), Date.parse(leaf.validTo)];
  if (validToMs <= Date.now())
    throw new Error(`it expired at ${new Date(validToMs).toISOString()}`);
  return { pem, serial: leaf.serialNumber, validFromMs, validToMs };
}
