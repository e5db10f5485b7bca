import { REDIRECT_STATUSES } from "../../common/statuses.js";
import { failedCheck } from "../checks/evaluate.js";
import { Message } from "../checks/message.js";
import type { ErrorKind } from "../error-kind.js";
import type { Host, Hosts } from "../hosts/hosts.js";
import { MAX_REDIRECTS, type Routed, redirected, routedTo, whyNotSent } from "../hosts/redirect.js";
import type { HttpCallPlan, RequestPlan } from "../plan.js";
import type { Channel, HttpRequest, Receiver, ResponseHeaders } from "../transport.js";
import type { Call, CallListener, CreateCall, Inspection, LatestExchange } from "./call.js";
import {
  failsByHeaders,
  inspect,
  inspectsResponse,
  mayBeTooLarge,
  readsBody,
} from "./inspection.js";
import { RequestTemplate } from "./request-template.js";
import { ResponseBody } from "./response-body.js";

type Plan = RequestPlan<HttpCallPlan>;

/** What all the calls of one request have in common. */
export interface PreparedHttp {
  plan: Plan;
  host: Host;
  hosts: Hosts;
  readsBody: boolean;
  inspects: boolean;
}

export function prepareHttp(plan: Plan, host: Host, hosts: Hosts): PreparedHttp {
  return { plan, host, hosts, readsBody: readsBody(plan), inspects: inspectsResponse(plan) };
}

/** A request and its response, with its redirects if they are followed. */
export class HttpCall implements Call, Receiver {
  readonly status = 0;
  // Set by `start`, and changed by a link or a redirect.
  private request!: HttpRequest;
  private host: Host;
  private channel: Channel;
  private headStatus = 0;
  private headers: ResponseHeaders | undefined;
  private body: ResponseBody | undefined;
  private location: string | undefined;
  private redirects = 0;
  private isSampled = false;
  private faultReport: NodeJS.Immediate | undefined;

  constructor(
    private readonly prepared: PreparedHttp,
    private readonly template: Pick<RequestTemplate, "render">,
    private readonly ownChannel: Channel,
    private readonly listener: CallListener,
  ) {
    this.host = prepared.host;
    this.channel = ownChannel;
  }

  start(traceparent: string | undefined): void {
    const { plan, host } = this.prepared;
    this.redirects = 0;
    this.headers = this.body = undefined;
    this.isSampled = this.listener.answers?.claim() ?? false;
    const request = this.template.render(this.listener.values, traceparent);
    this.request = this.isSampled ? { ...request, wantsContent: true } : request;
    this.host = host;
    this.channel = this.ownChannel;
    if (plan.call.linkBase === undefined) this.channel.send(this.request, this);
    else this.followLink(plan.call.linkBase);
  }

  abort(): void {
    clearImmediate(this.faultReport);
    this.channel.cancel();
  }

  latestExchange(): LatestExchange {
    const { prepared, template, headStatus: status, headers, body } = this;
    const answer = headers && { status, headers, body };
    return { endpoint: prepared.host.dialer.endpoint, template, answer };
  }

  wantsContentOf(status: number): boolean {
    return this.listener.wantsAnswer(status);
  }

  onHead(status: number, headers: ResponseHeaders): void {
    const { plan, readsBody } = this.prepared;
    this.headStatus = status;
    this.headers = headers;
    const follows = plan.call.followsRedirects && REDIRECT_STATUSES.has(status);
    this.location = follows ? headers.get("location") : undefined;
    if (this.location !== undefined) this.body = undefined;
    else if (readsBody || this.isSampled || plan.keepsContent)
      this.body = new ResponseBody(headers);
    else this.body = this.isExample(status, headers) ? ResponseBody.forStart(headers) : undefined;
  }

  onData(bytes: Buffer, start: number, end: number): void {
    this.body?.add(bytes, start, end);
  }

  onEnd(status: number): void {
    const { headers, body, location, listener } = this;
    const { plan, inspects } = this.prepared;
    if (location !== undefined) {
      this.follow(status, location);
      return;
    }
    if (plan.keepsContent && headers && body) listener.onContent({ headers, body });
    const looks = headers && (inspects || this.isSampled);
    listener.onResponse(status, looks ? this.inspectionOf(status, headers, body) : undefined);
    // A next request may have started by now, but nothing of its response can have come.
    this.headers = this.body = undefined;
  }

  onError(kind: ErrorKind): void {
    this.listener.onError(kind);
    this.headers = this.body = undefined;
  }

  private isExample(status: number, headers: ResponseHeaders): boolean {
    const { listener, prepared } = this;
    if (listener.wantsAnswer(status)) return true;
    const mayFailCheck = prepared.inspects && listener.wantsFailedCheck();
    return mayFailCheck && failsByHeaders(prepared.plan, headers, listener.values);
  }

  private followLink(basePath: string): void {
    const { request, host } = this;
    const url = URL.parse(request.path, host.origin + basePath);
    const routed = url && routedTo(url, { request, host }, this.prepared.hosts);
    if (routed) {
      this.sendTo(routed);
      return;
    }
    const cause = `a link was not followed: ${whyNotSent(url)}`;
    // A call never ends from within its start.
    this.faultReport = setImmediate(() => this.listener.onError("unnamed-host", cause));
  }

  private follow(status: number, location: string): void {
    const { request, host, listener } = this;
    const next =
      this.redirects++ < MAX_REDIRECTS
        ? redirected({ request, host }, status, location, this.prepared.hosts)
        : `it was redirected more than ${MAX_REDIRECTS} times`;
    if (typeof next === "string") {
      listener.onError("redirect", next);
      return;
    }
    listener.onFollowUp("redirects");
    this.sendTo(next);
  }

  private sendTo({ request, host }: Routed): void {
    if (host !== this.host) this.channel = this.listener.channelTo(host);
    this.host = host;
    this.request = request;
    this.headers = undefined;
    this.channel.send(request, this);
  }

  private inspectionOf(
    status: number,
    headers: ResponseHeaders,
    body: ResponseBody | undefined,
  ): Inspection {
    let message: Message | undefined;
    return (only) => {
      const { plan, readsBody } = this.prepared;
      const { values, answers } = this.listener;
      if (!message) {
        // A body that was kept only as a sample must not fail the request.
        const text = (readsBody && body?.text()) || "";
        if (typeof text === "string") message = new Message(text, headers);
        else if (text.fault !== "too-large" || !mayBeTooLarge(plan)) return text;
      }
      if (only) return message && failedCheck(only, message, values);
      const { hostname } = this.host;
      const fault = message && inspect(plan, { message, status, hostname }, values);
      if (this.isSampled && body && !fault) answers?.add(() => body.toAnswer(), values);
      return fault;
    };
  }
}

export function prepareHttpCall(plan: Plan, host: Host, hosts: Hosts, hasJar: boolean): CreateCall {
  const prepared = prepareHttp(plan, host, hosts);
  const wantsContent =
    prepared.inspects || hasJar || plan.call.followsRedirects || plan.keepsContent === true;
  const traits = { keepsOpen: false, wantsContent };
  const template = new RequestTemplate(plan, host.dialer.endpoint.authority, traits);
  return (channel, listener) => new HttpCall(prepared, template, channel, listener);
}
