import { defaultPath, domainMatch, pathMatch, Cookie as SetCookie } from "tough-cookie";
import { epochMsAt } from "../clock.js";
import type { Cookie } from "../plan.js";
import { type Channel, type HttpRequest, withSend } from "../transport.js";

/** As in browsers. The oldest goes first. */
const MAX_COOKIES = 180;

const withoutQuery = (target: string): string => target.split("?", 1)[0] as string;

function toCookie(line: string, hostname: string, target: string): Cookie | undefined {
  const parsed = SetCookie.parse(line);
  if (!parsed?.key) return undefined;
  const { key: name, value, domain, path } = parsed;
  const isShared = domain !== null && domainMatch(hostname, domain) === true;
  const expiresEpochMs = parsed.expiryTime(new Date(epochMsAt(performance.now())));
  return {
    name,
    value,
    domain: isShared ? domain : hostname,
    isHostOnly: !isShared,
    path: path ?? defaultPath(withoutQuery(target)),
    expiresEpochMs:
      expiresEpochMs === undefined || expiresEpochMs === Number.POSITIVE_INFINITY
        ? undefined
        : Math.max(0, expiresEpochMs),
  };
}

const isLive = ({ expiresEpochMs }: Cookie): boolean =>
  expiresEpochMs === undefined || expiresEpochMs > epochMsAt(performance.now());

const isFor = (hostname: string, { domain, isHostOnly }: Cookie): boolean =>
  domain === hostname || (!isHostOnly && domainMatch(hostname, domain, false) === true);

/**
 * One virtual user's cookies (RFC 6265). A server is often reached by another name and scheme than it
 * has in production, so Secure is ignored, and so is a Domain that does not cover the host.
 */
export class CookieJar {
  /** Never changed in place, so that all users can start from one list. */
  cookies: readonly Cookie[] = [];

  /** `lines` are a response's Set-Cookie headers, one to a line. */
  store(lines: string, hostname: string, target: string): void {
    for (const line of lines.split("\n")) {
      // The header's bytes were read one to a character.
      const cookie = toCookie(Buffer.from(line, "latin1").toString(), hostname, target);
      if (!cookie) continue;
      const at = this.cookies.findIndex(
        ({ name, domain, path }) =>
          name === cookie.name && domain === cookie.domain && path === cookie.path,
      );
      const all = at < 0 ? [...this.cookies, cookie] : this.cookies.with(at, cookie);
      this.cookies = all.filter(isLive).slice(-MAX_COOKIES);
    }
  }

  /** Of cookies of one name, the host's own goes before another host's. */
  valueOf(name: string, hostname: string): string | undefined {
    const named = this.cookies.filter((cookie) => cookie.name === name);
    return (named.findLast((cookie) => isFor(hostname, cookie)) ?? named.at(-1))?.value;
  }

  /** Adds the jar's cookies to the request's own. On equal names, the jar's cookie wins. */
  addTo(request: HttpRequest, hostname: string): HttpRequest {
    if (this.cookies.length === 0) return request;
    const path = withoutQuery(request.path);
    const sent = this.cookies
      .filter((cookie) => isFor(hostname, cookie) && pathMatch(path, cookie.path) && isLive(cookie))
      .sort((a, b) => b.path.length - a.path.length);
    if (sent.length === 0) return request;
    const written = request.headers.find(([name]) => name === "cookie")?.[1].split(/; */) ?? [];
    const pairs = [
      ...written.filter((pair) => pair && !sent.some(({ name }) => pair.startsWith(`${name}=`))),
      ...sent.map(({ name, value }) => `${name}=${value}`),
    ];
    const others = request.headers.filter(([name]) => name !== "cookie");
    const headers = [...others, ["cookie", pairs.join("; ")] as const];
    return { ...request, headers, isReused: false, encoded: undefined };
  }

  /** Wraps a channel, so that every request carries these cookies and every response may add to them. */
  attachTo(channel: Channel, hostname: string): Channel {
    return withSend(channel, (request, receiver) =>
      channel.send(this.addTo(request, hostname), {
        wantsContentOf: (status) => receiver.wantsContentOf?.(status) === true,
        onHead: (status, headers) => {
          const lines = headers.get("set-cookie");
          if (lines !== undefined) this.store(lines, hostname, request.path);
          receiver.onHead(status, headers);
        },
        onData: (bytes, start, end) => receiver.onData(bytes, start, end),
        onEnd: (status, trailers) => receiver.onEnd(status, trailers),
        onError: (kind) => receiver.onError(kind),
      }),
    );
  }
}
