import { unescape as percentDecode } from "node:querystring";
import protobuf from "protobufjs";
import protojson from "protobufjs/ext/protojson.js";
import { GRPC_STATUS_NAMES } from "../../common/statuses.js";
import { ArrivalValues, isFixed } from "../calls/arrival-values.js";
import type {
  Answer,
  Call,
  CallListener,
  CreateCall,
  Fault,
  Inspection,
  LatestExchange,
  UnreadAnswer,
} from "../calls/call.js";
import { MAX_CONTENT_BYTES } from "../calls/call.js";
import { inspect, inspectsResponse } from "../calls/inspection.js";
import { type FailingAnswer, keepIfFailing } from "../calls/keep-answer.js";
import { MessageSender } from "../calls/message-sender.js";
import { RequestTemplate, withHeaders } from "../calls/request-template.js";
import { decode } from "../calls/response-body.js";
import { failedCheck } from "../checks/evaluate.js";
import { Message } from "../checks/message.js";
import type { ErrorKind } from "../error-kind.js";
import type { Host } from "../hosts/hosts.js";
import { type CallPlan, type Endpoint, type RequestPlan, readsEvents } from "../plan.js";
import type { Channel, HttpRequest, Receiver, ResponseHeaders } from "../transport.js";
import { encodeMessage } from "./encode-message.js";
import { frameMessage, MessageReader } from "./message-reader.js";
import { withZeroValues } from "./zero-values.js";

type Plan = RequestPlan<Extract<CallPlan, { kind: "grpc" }>>;

export const GRPC_HEADERS = { "content-type": "application/grpc", te: "trailers" };
const OK = 0;
const UNKNOWN = 2;
const NOTHING_TO_CHECK: Inspection = () => ({
  fault: "check",
  cause: "check: expected a response message to check, but the call returned none",
});

interface Prepared {
  plan: Plan;
  template: RequestTemplate;
  responseType: protobuf.Type;
  hostname: string;
  endpoint: Endpoint;
  /** Whether checks, captures or `until` look at the response. */
  inspects: boolean;
  /** By their place in the list. Each gives the cause if its values do not fit the type. */
  messages: ((values: ArrivalValues) => Buffer | string)[];
  /** A lone message is the request's body. Several follow its head. */
  isLone: boolean;
  /** The last request that was put together, and its parts, so that a fixed one is encoded once. */
  last?: { head: HttpRequest; request: HttpRequest };
}

/** Undefined unless the headers end the call as the protocol asks. */
export function grpcStatusOf(headers: ResponseHeaders | undefined): number | undefined {
  const text = headers?.get("grpc-status") ?? "";
  if (!/^\d+$/.test(text)) return undefined;
  return Number(text) < GRPC_STATUS_NAMES.length ? Number(text) : UNKNOWN;
}

export function encodingOf(head: ResponseHeaders | undefined): string {
  return head?.get("grpc-encoding") ?? "identity";
}

class GrpcCall implements Call, Receiver {
  readonly status = OK;
  readonly sender: MessageSender;
  private head: ResponseHeaders | undefined;
  private headStatus = 0;
  private trailers: ResponseHeaders | undefined;
  /** An answer that is not gRPC, such as a proxy's error page. */
  private refusal: FailingAnswer | undefined;
  private reader: MessageReader | undefined;
  private messagesRead = 0;
  /** Whether the next message is. */
  private isSampled = false;
  /** The response of a call that returns one, if anything reads it. */
  private only: { bytes: Buffer | undefined; isCompressed: boolean } | undefined;
  private faultReport: NodeJS.Immediate | undefined;

  constructor(
    private readonly prepared: Prepared,
    private readonly channel: Channel,
    private readonly listener: CallListener,
  ) {
    this.sender = new MessageSender(prepared.plan.call.messages, (index, isLast) => {
      const message = this.encode(index);
      if (message) channel.sendMore?.(message, isLast);
    });
  }

  start(traceparent: string | undefined): void {
    const { prepared } = this;
    const head = prepared.template.render(this.listener.values, traceparent);
    this.head = this.trailers = this.refusal = this.reader = this.only = undefined;
    this.messagesRead = 0;
    this.isSampled = this.listener.answers?.claim() ?? false;
    if (!prepared.isLone) {
      this.channel.send(head, this);
      this.sender.start();
      return;
    }
    const body = this.encode(0);
    if (!body) return;
    if (prepared.last?.head !== head || prepared.last.request.body !== body) {
      prepared.last = { head, request: { ...head, body } };
    }
    this.channel.send(prepared.last.request, this);
  }

  abort(): void {
    this.reader = undefined;
    this.sender.stop();
    clearImmediate(this.faultReport);
    this.channel.cancel();
  }

  latestExchange(): LatestExchange {
    const { endpoint, template } = this.prepared;
    const { head, trailers = [], refusal, only, headStatus: status } = this;
    if (!head) return { endpoint, template, answer: undefined };
    const headers = new Map([...head, ...trailers]);
    const text = only && this.toText(only.bytes, only.isCompressed);
    const body = typeof text === "string" ? text : refusal?.body;
    const message = percentDecode(headers.get("grpc-message") ?? "");
    return { endpoint, template, answer: { status, headers, body, message } };
  }

  onHead(status: number, headers: ResponseHeaders): void {
    this.head = headers;
    this.headStatus = status;
    if (status !== 200) this.refusal = keepIfFailing(this.listener, status, headers);
    if (status !== 200 || !headers.get("content-type")?.startsWith("application/grpc")) return;
    const reader: MessageReader = new MessageReader(
      readsEvents(this.prepared.plan) || this.prepared.inspects || this.isSampled,
      (bytes, isCompressed) => this.reader === reader && this.onMessage(bytes, isCompressed),
    );
    this.reader = reader;
  }

  onData(bytes: Buffer, start: number, end: number): void {
    this.refusal?.body?.add(bytes, start, end);
    this.reader?.feed(bytes, start, end);
    if (this.reader?.isBroken) this.fail("malformed");
  }

  onEnd(httpStatus: number, trailers?: ResponseHeaders): void {
    this.sender.stop();
    this.trailers = trailers;
    // Only a call that ends at once has its status in the head.
    const status = grpcStatusOf(this.messagesRead > 0 ? trailers : (trailers ?? this.head));
    const hasItsMessages =
      this.reader?.isBetweenMessages &&
      (this.prepared.plan.call.method.streamsResponses || this.messagesRead === 1);
    if (status === undefined && httpStatus !== 200) this.listener.onResponse(httpStatus);
    else if (status === undefined || (status === OK && !hasItsMessages)) this.fail("malformed");
    else if (this.messagesRead === 0 && this.prepared.plan.checks) {
      this.listener.onResponse(status, NOTHING_TO_CHECK);
    } else this.respond(status, trailers);
  }

  onError(kind: ErrorKind): void {
    this.sender.stop();
    this.listener.onError(kind);
  }

  private onMessage(bytes: Buffer | undefined, isCompressed: boolean): void {
    const { call } = this.prepared.plan;
    if (isCompressed && encodingOf(this.head) === "identity") {
      this.fail("malformed");
      return;
    }
    this.messagesRead += 1;
    const { reader, isSampled } = this;
    const { answers, values } = this.listener;
    if (!call.method.streamsResponses) {
      if (reader?.keepsMessages) this.only = { bytes, isCompressed };
      return;
    }
    const sample = isSampled && this.answerOf(bytes, isCompressed);
    const text = readsEvents(this.prepared.plan) ? this.toText(bytes, isCompressed) : undefined;
    const toFullText = typeof text === "string" ? this.fullTextOf(text) : undefined;
    if (typeof text === "object") this.fail(text.fault, text.cause);
    else if (this.listener.onEvent(text, undefined, toFullText) && this.reader === reader)
      this.sender.onEvent();
    if (sample) answers?.add(sample, values);
    if (!answers || !reader || this.reader !== reader) return;
    this.isSampled = answers.claim();
    reader.keepsMessages = this.isSampled || readsEvents(this.prepared.plan);
  }

  private respond(status: number, trailers: ResponseHeaders | undefined): void {
    const { only, listener } = this;
    const { plan, inspects, hostname } = this.prepared;
    if (!only && !inspects && !plan.keepsContent) {
      listener.onResponse(status);
      return;
    }
    const headers = new Map([...(this.head ?? []), ...(trailers ?? [])]);
    const read = (): Message | Fault => {
      const text = only ? this.toText(only.bytes, only.isCompressed) : "";
      if (typeof text !== "string") return text;
      return new Message(text, headers, undefined, only && this.fullTextOf(text));
    };
    const text = (): string | Fault => {
      const message = read();
      return "fault" in message ? message : message.full.text;
    };
    if (plan.keepsContent) listener.onContent({ headers, body: { text } });
    listener.onResponse(status, (conditions) => {
      const { values, answers } = listener;
      const message = inspects ? read() : undefined;
      if (message && "fault" in message) return message;
      if (conditions) return message && failedCheck(conditions, message, values);
      const fault = message && inspect(plan, { message, status, hostname }, values);
      if (this.isSampled && only && !fault)
        answers?.add(this.answerOf(only.bytes, only.isCompressed), values);
      return fault;
    });
  }

  private fullTextOf(text: string): () => string {
    return () => withZeroValues(this.prepared.responseType, text);
  }

  private answerOf(bytes: Buffer | undefined, isCompressed: boolean): () => Answer | UnreadAnswer {
    const encoding = isCompressed ? encodingOf(this.head) : "identity";
    return () => {
      const plain = bytes && decode(bytes, encoding);
      if (!plain || "fault" in plain)
        return { sizeBytes: bytes?.length ?? MAX_CONTENT_BYTES, contentType: "" };
      const toJson = (): string => {
        const text = this.toText(plain, false);
        return typeof text === "string" ? text : "";
      };
      return { bytes: plain, toJson };
    };
  }

  private toText(bytes: Buffer | undefined, isCompressed: boolean): string | Fault {
    if (!bytes) return { fault: "too-large" };
    const plain = isCompressed ? decode(bytes, encodingOf(this.head)) : bytes;
    if ("fault" in plain) return plain;
    const { responseType } = this.prepared;
    try {
      return protojson.toJsonString(responseType, responseType.decode(plain));
    } catch {
      return { fault: "undecodable" };
    }
  }

  private encode(index: number): Buffer | undefined {
    const message = this.prepared.messages[index]?.(this.listener.values);
    if (typeof message === "object") return message;
    this.abort();
    // A call never ends from within its start.
    this.faultReport = setImmediate(() => this.listener.onError("bad-message", message));
    return undefined;
  }

  private fail(kind: ErrorKind, cause?: string): void {
    this.abort();
    this.listener.onError(kind, cause);
  }
}

/** A flow function prepares each of its calls anew. */
const roots = new WeakMap<object, protobuf.Namespace>();

/** A gRPC call of any of the four kinds, on an HTTP/2 channel. Each streamed response is an event. */
export function prepareGrpcCall(plan: Plan, { dialer, hostname }: Host): CreateCall {
  const { authority } = dialer.endpoint;
  const { method, messages, deadlineMs } = plan.call;
  const root = roots.get(method.schema) ?? protobuf.Root.fromJSON(method.schema).resolveAll();
  roots.set(method.schema, root);
  const requestType = root.lookupType(method.requestType);
  const encode = (json: string): Buffer | string => {
    try {
      return frameMessage(encodeMessage(requestType, json));
    } catch (error) {
      // The rest of the error may quote a data row, which is never stored.
      const [, field = requestType.name] = /^\.?([\w.]+):/.exec((error as Error).message) ?? [];
      return `a value does not fit ${field}`;
    }
  };
  const isLone = messages.templates.length * messages.repeat === 1;
  const deadline = deadlineMs !== undefined && { "grpc-timeout": `${Math.ceil(deadlineMs)}m` };
  const prepared: Prepared = {
    plan,
    isLone,
    hostname,
    endpoint: dialer.endpoint,
    inspects: inspectsResponse(plan),
    responseType: root.lookupType(method.responseType),
    template: new RequestTemplate(withHeaders(plan, { ...GRPC_HEADERS, ...deadline }), authority, {
      keepsOpen: !isLone,
      wantsContent: true,
    }),
    messages: messages.templates.map((template) => {
      const fixed = isFixed(template) && encode(new ArrivalValues().render(template));
      return (values) => fixed || encode(values.render(template));
    }),
  };
  return (channel, listener) => new GrpcCall(prepared, channel, listener);
}
