import { createServer, type Server } from "node:http";

const TIMEOUTS = { headersTimeout: 5000, requestTimeout: 5000, connectionsCheckingInterval: 1000 };

export interface Site {
  /** Undefined while HTTPS has yet to be given a free port. */
  httpsPort?: number;
  /** The answer to each open ACME challenge, by its path. */
  challenges: Map<string, string>;
}

/** Sends every plain request but a challenge on to HTTPS. With 308, a POST stays a POST. */
export function createHttpsRedirect(site: Site): Server {
  return createServer(TIMEOUTS, ({ url = "/", headers }, response) => {
    const { httpsPort, challenges } = site;
    if (challenges.has(url))
      return void response
        .writeHead(200, { "content-type": "application/octet-stream" })
        .end(challenges.get(url));
    if (httpsPort === undefined) return void response.writeHead(503).end();
    // A whole URL comes before the Host header (RFC 9112, section 3.2.2).
    const whole = /^http:\/\//i.test(url) ? URL.parse(url) : null;
    const hostname = (whole ?? URL.parse(`https://${headers.host ?? ""}`))?.hostname;
    const path = whole ? whole.pathname + whole.search : url;
    if (!hostname || !path.startsWith("/")) return void response.writeHead(400).end();
    // Joined as text: resolved against a base, a path such as //elsewhere would become the host.
    const { href } = new URL(`https://${hostname}:${httpsPort}${path}`);
    response.writeHead(308, { location: href }).end();
  });
}
