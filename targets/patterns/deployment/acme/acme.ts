import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { PATTERN_METRICS } from "../../../../collectors/metric-names.js";
import { counter } from "../../../server/metrics/instruments.js";
import type { PatternContext } from "../../stages.js";
import { AcmeCache } from "./cache.js";
import type { Certificate } from "./certificate.js";
import { orderCertificate } from "./order.js";
import { keepRenewing } from "./renewal.js";

interface AcmeOptions {
  directoryUrl: string;
  hosts: string[];
  cache: string;
}

const report = (line: string): void => console.log(`ACME: ${line}`);
const endOf = ({ validToMs }: Certificate): string => new Date(validToMs).toISOString();

function reportFailure({ message }: Error, current: Certificate, retryInMs: number): void {
  const state = current.validToMs > Date.now() ? "serves until" : "expired at";
  report(
    `Renewal failed. ${message} The old certificate ${state} ${endOf(current)}. The next try is in ${Math.round(retryInMs / 1000)} s.`,
  );
}

/**
 * Resolves once `folder` holds a certificate for the hosts, and renews it from then on. tls.ts serves
 * that folder. Only the clock starts an order, so nothing that a client sends can cause one.
 */
export async function keepCertified(
  options: AcmeOptions,
  challenges: Map<string, string>,
  { registry, folder, stopping }: Pick<PatternContext, "registry" | "folder" | "stopping">,
): Promise<void> {
  const hosts = [...new Set(options.hosts.map((host) => host.toLowerCase()))];
  const orders = counter(registry, PATTERN_METRICS.acmeOrders, {
    help: "Attempts to get a certificate from the ACME authority.",
    labels: { outcome: ["issued", "failed"] },
  });
  const cache = new AcmeCache({ ...options, hosts }, report);
  await cache.open();
  const accountKey = await cache.accountKey();

  const order = async (): Promise<Certificate> => {
    const certificate = await orderCertificate({ ...options, hosts, accountKey, challenges });
    orders.inc({ outcome: "issued" });
    // A full disk must not let the certificate in use expire.
    await cache.keep(certificate).catch(({ message }: Error) => report(message));
    return certificate;
  };
  const serve = (certificate: Certificate, origin = "new"): void => {
    // Both at once, so that no handshake and no reload comes between them.
    for (const file of ["acme.crt", "acme.key"])
      writeFileSync(join(folder, file), certificate.pem, { mode: 0o600 });
    report(
      `Serving the ${origin} certificate ${certificate.serial} for ${hosts.join(", ")}, valid until ${endOf(certificate)}.`,
    );
  };

  const cached = await cache.certificate();
  const first = cached ?? (await order());
  serve(first, cached && "cached");
  void keepRenewing(first, cached ? 0 : Date.now(), {
    order,
    serve,
    onFailure: (...failure) => {
      orders.inc({ outcome: "failed" });
      reportFailure(...failure);
    },
    stopping,
  });
}
