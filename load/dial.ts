import net from "node:net";
import tls from "node:tls";
import type { Endpoint } from "./plan.js";

/** `onReady` is called once a request could be written, after the TLS handshake if there is one. */
export type Dial = (onread: net.OnReadOpts, onReady: () => void) => net.Socket;

export function createDial(endpoint: Endpoint, localAddress: string | undefined): Dial {
  const address = { host: endpoint.address, port: endpoint.port, localAddress };
  if (!endpoint.tls) {
    return (onread, onReady) => net.connect({ ...address, noDelay: true, onread }, onReady);
  }
  const { hostname, insecure, caPem } = endpoint.tls;
  const secure: tls.ConnectionOptions = {
    ...address,
    // Loading the trusted certificates is slow, so every connection shares one context.
    secureContext: tls.createSecureContext({ ca: caPem }),
    rejectUnauthorized: !insecure,
    ALPNProtocols: ["http/1.1"],
    // RFC 6066 allows no IP address as a server name.
    servername: net.isIP(hostname) ? undefined : hostname,
  };
  return (onread, onReady) => {
    const options = { ...secure, onread };
    return tls.connect(options, onReady).setNoDelay(true);
  };
}
