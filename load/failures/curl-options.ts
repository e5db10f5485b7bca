import type { Endpoint, RequestPlan, RequestStreamPlan } from "../plan.js";
import { hostnameOf, portOf } from "../wire/endpoint.js";

/** The options with which curl reaches a server as the stream did, and the origin to give it. */
export function curlRouteOf(
  { authority, address, tls, proxy }: Endpoint,
  { call }: RequestPlan,
  { localAddress }: RequestStreamPlan,
  usesHttp2: boolean,
): { origin: string; options: string[] } {
  const url = new URL(`${tls ? "https" : "http"}://${authority}`);
  const options: string[] = [];
  if (usesHttp2) options.push(tls ? "--http2" : "--http2-prior-knowledge");
  else if (tls) options.push("--http1.1");
  if (tls?.insecure) options.push("--insecure");
  // A plan has the contents of these files, and not their paths.
  if (tls?.caPem && !tls.insecure) options.push("--cacert", "{{ca}}");
  if (tls?.certPem) options.push("--cert", "{{cert}}", "--key", "{{key}}");
  if ("path" in address) options.push("--unix-socket", address.path);
  if (proxy) options.push("--proxy", proxy);
  if (localAddress) options.push("--interface", localAddress);
  if (call.kind === "http" && call.followsRedirects) options.push("--location");
  if (call.kind === "sse") options.push("--no-buffer");
  // curl takes the TLS name from the URL.
  if (tls && tls.serverName !== hostnameOf(url)) {
    if (!("path" in address)) options.push("--connect-to", `::${url.hostname}:${portOf(url)}`);
    url.hostname = tls.serverName;
  }
  return { origin: url.origin, options };
}
