import CachePolicy from "http-cache-semantics";
import { LRUCache } from "lru-cache";
import { CACHED_STATUS } from "../../common/statuses.js";
import type { ErrorKind } from "../error-kind.js";
import type { Host } from "../hosts/hosts.js";
import type { RequestPlan } from "../plan.js";
import type { Channel, Receiver, ResponseHeaders } from "../transport.js";
import type { Call, CallListener, CreateCall, LatestExchange } from "./call.js";
import { type FailingAnswer, keepIfFailing } from "./keep-answer.js";
import { RequestTemplate } from "./request-template.js";
import { ResponseBody } from "./response-body.js";

const MOST_KEPT = 10_000;
const CONDITIONS = ["if-none-match", "if-modified-since"];

/** By path. Only heads are kept, since nothing reads a cached body. */
type Cache = LRUCache<string, CachePolicy>;

/** The library knows directives in lower case only. */
function toPolicyHeaders(fields: Iterable<readonly [string, string]>): Record<string, string> {
  const headers = Object.fromEntries(fields);
  if (headers["cache-control"]) headers["cache-control"] = headers["cache-control"].toLowerCase();
  return headers;
}

class CachedCall implements Call, Receiver {
  readonly status = 0;
  private asked = { url: "", method: "GET", headers: {} as Record<string, string> };
  private stored: CachePolicy | undefined;
  private headers: Record<string, string> = {};
  private sample: ResponseBody | undefined;
  private failing: FailingAnswer | undefined;
  private hit: NodeJS.Immediate | undefined;

  constructor(
    private readonly template: RequestTemplate,
    private readonly cache: Cache,
    private readonly host: Host,
    private readonly channel: Channel,
    private readonly listener: CallListener,
  ) {}

  start(traceparent: string | undefined): void {
    const { values } = this.listener;
    this.failing = undefined;
    const request = this.template.render(values, traceparent);
    // The channel adds the jar's cookies, and a response may vary by them.
    const sent = values.jar?.addTo(request, this.host.hostname) ?? request;
    this.asked = { url: request.path, method: "GET", headers: toPolicyHeaders(sent.headers) };
    this.stored = this.cache.get(request.path);
    if (this.stored?.satisfiesWithoutRevalidation(this.asked)) {
      // A call never ends from within its start.
      this.hit = setImmediate(() => this.listener.onResponse(CACHED_STATUS));
      return;
    }
    const conditions = Object.entries(this.stored?.revalidationHeaders(this.asked) ?? {})
      .filter(([name]) => CONDITIONS.includes(name) && !(name in this.asked.headers))
      .map(([name, value]) => [name, String(value)] as const);
    const headers = [...request.headers, ...conditions];
    this.channel.send({ ...request, headers, isReused: false, encoded: undefined }, this);
  }

  abort(): void {
    clearImmediate(this.hit);
    this.channel.cancel();
  }

  latestExchange(): LatestExchange {
    return { endpoint: this.host.dialer.endpoint, template: this.template, answer: this.failing };
  }

  onHead(status: number, headers: ResponseHeaders): void {
    this.failing = keepIfFailing(this.listener, status, headers);
    const isSampled = status !== 304 && this.listener.answers?.claim();
    this.sample = isSampled ? new ResponseBody(headers) : undefined;
    this.headers = toPolicyHeaders(headers);
    // must-revalidate applies only to a stale response (RFC 9111, section 5.2.2.2), but the library applies it to a fresh one too.
    const directives = this.headers["cache-control"];
    if (directives && !this.asked.headers["cache-control"]?.includes("max-stale"))
      this.headers["cache-control"] = directives.replaceAll("must-revalidate", "");
  }

  onData(bytes: Buffer, start: number, end: number): void {
    this.sample?.add(bytes, start, end);
    this.failing?.body?.add(bytes, start, end);
  }

  onEnd(status: number): void {
    // As an inspection, so that it is not timed. An error is never kept: it would come back as a success.
    this.listener.onResponse(status, () => this.store(status));
  }

  onError(kind: ErrorKind): void {
    this.listener.onError(kind);
  }

  private store(status: number): undefined {
    const { asked, stored, cache, headers, sample, listener } = this;
    this.sample = undefined;
    if (sample) listener.answers?.add(() => sample.toAnswer(), listener.values);
    const revalidated =
      status === 304 ? stored?.revalidatedPolicy(asked, { status, headers }) : undefined;
    // A 304 that does not repeat the validator renews nothing, but the cached entry can still be revalidated later.
    if (revalidated?.matches === false) return;
    const policy =
      revalidated?.policy ?? new CachePolicy(asked, { status, headers }, { shared: false });
    if (policy.storable()) cache.set(asked.url, policy);
    else cache.delete(asked.url);
  }
}

/** A GET through a private cache (RFC 9111) that the step's arrivals share, as one browser's would. */
export function prepareCachedCall(plan: RequestPlan, host: Host): CreateCall {
  const { authority } = host.dialer.endpoint;
  const template = new RequestTemplate(plan, authority, { keepsOpen: false, wantsContent: true });
  const cache: Cache = new LRUCache({ max: MOST_KEPT });
  return (channel, listener) => new CachedCall(template, cache, host, channel, listener);
}
