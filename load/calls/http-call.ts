import type { ErrorKind } from "../error-kind.js";
import type { CallPlan, Endpoint, RequestPlan } from "../plan.js";
import type { HttpRequest, Lane, Receiver, ResponseHeaders } from "../transport.js";
import type { Call, CallListener, CreateCall, Inspection } from "./call.js";
import { MAX_REDIRECTS, REDIRECT_STATUSES, redirected } from "./redirect.js";
import { RequestTemplate } from "./request-template.js";
import { pickFromJson, ResponseBody } from "./response-body.js";

type Plan = RequestPlan<Extract<CallPlan, { kind: "http" }>>;

interface Prepared {
  plan: Plan;
  template: RequestTemplate;
  origin: string;
  readsBody: boolean;
}

class HttpCall implements Call, Receiver {
  readonly status = 0;
  private request: HttpRequest | undefined;
  private body: ResponseBody | undefined;
  private location: string | undefined;
  private redirects = 0;

  constructor(
    private readonly prepared: Prepared,
    private readonly lane: Lane,
    private readonly listener: CallListener,
  ) {}

  start(traceparent: string | undefined): void {
    this.redirects = 0;
    this.request = this.prepared.template.render(this.listener.values, traceparent);
    this.lane.send(this.request, this);
  }

  abort(): void {
    this.body = undefined;
    this.lane.cancel();
  }

  onHead(status: number, headers: ResponseHeaders): void {
    const { plan, readsBody } = this.prepared;
    const follows = plan.call.followsRedirects && REDIRECT_STATUSES.has(status);
    this.location = follows ? headers.get("location") : undefined;
    this.body = readsBody && this.location === undefined ? new ResponseBody(headers) : undefined;
  }

  onData(bytes: Buffer, start: number, end: number): void {
    this.body?.add(bytes, start, end);
  }

  onEnd(status: number): void {
    const { body, location } = this;
    this.body = undefined;
    if (location === undefined) this.listener.onResponse(status, body && this.inspectionOf(body));
    else this.follow(status, location);
  }

  onError(kind: ErrorKind): void {
    this.body = undefined;
    this.listener.onError(kind);
  }

  private follow(status: number, location: string): void {
    this.request =
      this.request && this.redirects++ < MAX_REDIRECTS
        ? redirected(this.request, status, location, this.prepared.origin)
        : undefined;
    if (!this.request) {
      this.listener.onError("redirect");
      return;
    }
    this.listener.onFollowUp("redirects");
    this.lane.send(this.request, this);
  }

  private inspectionOf(body: ResponseBody): Inspection {
    const { mustInclude = "", call } = this.prepared.plan;
    return () => {
      const text = body.text();
      if (typeof text !== "string") return text.fault;
      const names = Object.keys(call.captures);
      const picked = names.length === 0 ? [] : pickFromJson(text, Object.values(call.captures));
      if (!picked || !text.includes(mustInclude)) return "check";
      names.forEach((name, index) => {
        this.listener.values.captured.set(name, picked[index] as string);
      });
      return undefined;
    };
  }
}

/** A request and its response, with its redirects if they are followed. */
export function prepareHttpCall(plan: Plan, { authority, tls }: Endpoint): CreateCall {
  const readsBody = plan.mustInclude !== undefined || Object.keys(plan.call.captures).length > 0;
  const wantsContent = readsBody || plan.call.followsRedirects;
  const template = new RequestTemplate(plan, authority, { keepsOpen: false, wantsContent });
  const prepared = {
    plan,
    template,
    readsBody,
    origin: `${tls ? "https" : "http"}://${authority}`,
  };
  return (lane, listener) => new HttpCall(prepared, lane, listener);
}
