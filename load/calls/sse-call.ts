import { StringDecoder } from "node:string_decoder";
import { createParser } from "eventsource-parser";
import type { ErrorKind } from "../error-kind.js";
import type { Endpoint, RequestPlan } from "../plan.js";
import type { Channel, Receiver, ResponseHeaders } from "../transport.js";
import {
  type Call,
  type CallListener,
  type CreateCall,
  type LatestExchange,
  MAX_CONTENT_BYTES,
} from "./call.js";
import { codingsOf } from "./content-coding.js";
import { type FailingAnswer, keepIfFailing } from "./keep-answer.js";
import { RequestTemplate, withHeaders } from "./request-template.js";
import { BYTE_ORDER_MARK } from "./response-body.js";
import { StreamDecoder } from "./stream-decoder.js";

class SseCall implements Call, Receiver {
  status = 0;
  /** Set while an event stream is being read. */
  private feed: ((bytes: Buffer) => void) | undefined;
  /** Set while that stream is a compressed one. */
  private decompressor: StreamDecoder | undefined;
  private answer: FailingAnswer | undefined;

  constructor(
    private readonly template: RequestTemplate,
    private readonly endpoint: Endpoint,
    private readonly channel: Channel,
    private readonly listener: CallListener,
  ) {}

  start(traceparent: string | undefined): void {
    this.answer = undefined;
    this.channel.send(this.template.render(this.listener.values, traceparent), this);
  }

  abort(): void {
    this.stopReading();
    this.channel.cancel();
  }

  latestExchange(): LatestExchange {
    return { endpoint: this.endpoint, template: this.template, answer: this.answer };
  }

  onHead(status: number, headers: ResponseHeaders): void {
    this.status = status;
    this.answer = keepIfFailing(this.listener, status, headers) ?? { status, headers };
    if (status !== 200) return;
    const type = headers.get("content-type") ?? "";
    if (!/^text\/event-stream\s*(;|$)/i.test(type)) this.fail("no-events");
    else {
      this.readEvents();
      this.decompress(codingsOf(headers));
    }
  }

  onData(bytes: Buffer, start: number, end: number): void {
    const { decompressor } = this;
    this.answer?.body?.add(bytes, start, end);
    if (!decompressor) this.feed?.(bytes.subarray(start, end));
    else {
      const fault = decompressor.write(bytes.subarray(start, end));
      if (fault && this.decompressor === decompressor) this.fail(fault.fault, fault.cause);
    }
  }

  onEnd(status: number): void {
    this.stopReading();
    this.listener.onResponse(status);
  }

  onError(kind: ErrorKind): void {
    this.stopReading();
    this.listener.onError(kind);
  }

  private decompress(codings: string[]): void {
    if (codings.length > 0)
      this.decompressor = new StreamDecoder(codings, (bytes) => this.feed?.(bytes));
  }

  private stopReading(): void {
    this.decompressor?.close();
    this.feed = this.decompressor = undefined;
  }

  private readEvents(): void {
    const decoder = new StringDecoder();
    // One read can hold events beyond the one that ended this subscription.
    const parser = createParser({
      maxBufferSize: MAX_CONTENT_BYTES,
      onEvent: ({ data, event }) => this.feed === feed && this.onEvent(data, event),
      onError: ({ type }) =>
        this.feed === feed && type === "max-buffer-size-exceeded" && this.fail("too-large"),
    });
    let skipped: string | undefined = BYTE_ORDER_MARK;
    const feed = (bytes: Buffer): void => {
      const text = decoder.write(bytes);
      if (text === "") return;
      const fresh = text[0] === skipped ? text.slice(1) : text;
      // The parser would hold a last CR back until more came, so its LF is given ahead of time.
      skipped = text.endsWith("\r") ? "\n" : undefined;
      parser.feed(skipped ? fresh + skipped : fresh);
    };
    this.feed = feed;
  }

  private onEvent(data: string, type: string | undefined): void {
    // Taken first, since the event may move the flow on to its next request.
    const { answers, values } = this.listener;
    if (this.listener.onEvent(data, type) && answers?.claim())
      answers.add(() => ({ bytes: Buffer.from(data) }), values);
  }

  private fail(kind: ErrorKind, cause?: string): void {
    this.abort();
    this.listener.onError(kind, cause);
  }
}

/** Server-sent events. A comment is no event, and a stream that ends is not opened again. */
export function prepareSseCall(plan: RequestPlan, endpoint: Endpoint): CreateCall {
  const traits = { keepsOpen: false, wantsContent: true };
  const request = withHeaders(plan, { accept: "text/event-stream" });
  const template = new RequestTemplate(request, endpoint.authority, traits);
  return (channel, listener) => new SseCall(template, endpoint, channel, listener);
}
