import { InputError } from "../../common/input-error.js";
import { statusName } from "../../common/statuses.js";
import type { Call, Content, Fault } from "../../load/calls/call.js";
import { stringifyWithBigInts } from "../../load/calls/json-body.js";
import type { Message } from "../../load/checks/message.js";
import { Attempt, type AttemptListener } from "../../load/flows/attempt.js";
import { enterCode, leaveCode } from "../../load/flows/code-clock.js";
import type { VirtualUser } from "../../load/flows/virtual-user.js";
import type { Failure, OutcomeSink } from "../../load/recording/outcome-sink.js";
import { ReceivedAnswer, ReceivedEvent } from "./answers.js";
import { RequestFailure } from "./flow-errors.js";
import type { PlannedRequest } from "./request-planner.js";
import type { OpenStream, StreamAnswer, StreamEvent } from "./user.js";

const MOST_EVENTS_KEPT = 1000;
const IGNORE = (): void => undefined;

export type OnEvent = (event: StreamEvent, stream: OpenStream) => unknown;

export interface RequestListener {
  /** `settle` resolves or rejects the promise that the flow function awaits. */
  onRequestEnd(
    attempt: Attempt,
    failure: Failure | undefined,
    settle: () => void,
    content?: Content,
  ): void;
  /** For an exception in a callback. */
  onThrow(error: unknown): void;
}

function toFrame(message: unknown): string | Uint8Array {
  if (message instanceof ArrayBuffer) return new Uint8Array(message);
  const isAsItIs = typeof message === "string" || message instanceof Uint8Array;
  return isAsItIs ? message : stringifyWithBigInts(message);
}

/** One of the requests that a flow function has in flight at once. It is used again for the next. */
export class FunctionRequest implements AttemptListener {
  readonly attempt: Attempt;
  private isPrepared = false;
  // Set by `prepare`.
  private request!: PlannedRequest["request"];
  private resolve!: (answer: StreamAnswer) => void;
  private reject!: (error: Error) => void;
  private call!: Call;
  private events: StreamEvent[] = [];
  private callback: OnEvent | undefined;

  constructor(
    user: VirtualUser,
    slot: number,
    sink: OutcomeSink,
    timeoutMs: number,
    private readonly listener: RequestListener,
  ) {
    this.attempt = new Attempt(user, slot, sink, timeoutMs, this);
  }

  get isBusy(): boolean {
    return this.isPrepared || this.attempt.isInFlight;
  }

  /** Nothing is sent, and no clock runs, until `start`. */
  prepare(
    { request, host, createCall }: PlannedRequest,
    callback: OnEvent | undefined,
  ): Promise<StreamAnswer> {
    const { attempt } = this;
    this.callback = callback;
    this.events = [];
    this.call = createCall(attempt.channelTo(host), attempt);
    this.request = request;
    this.isPrepared = true;
    return new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  /** `waitedMs` is how long the arrival waited for a free virtual user. */
  start(nowMs: number, waitedMs: number): void {
    this.isPrepared = false;
    this.attempt.start(this.request, this.call, nowMs - waitedMs, waitedMs);
  }

  onEvent(message: Message): void {
    const { events, callback, listener } = this;
    const event = new ReceivedEvent(message);
    if (events.push(event) === 2 * MOST_EVENTS_KEPT) events.splice(0, MOST_EVENTS_KEPT);
    if (!callback) return;
    enterCode();
    try {
      const returned = callback(event, this.openStream());
      if (returned instanceof Promise) returned.catch((error) => listener.onThrow(error));
    } catch (error) {
      listener.onThrow(error);
    }
    leaveCode();
  }

  onAttemptEnd(failure: Failure | undefined, fault: Fault | undefined): void {
    const { attempt, resolve, reject, events } = this;
    const { status, content, request } = attempt;
    const { name, okStatuses } = request.plan;
    // Otherwise the user would hold the answer through its think time.
    attempt.content = undefined;
    this.resolve = this.reject = IGNORE;
    if (status !== undefined && !fault && (failure === undefined || !okStatuses)) {
      if (events.length > MOST_EVENTS_KEPT) events.splice(0, events.length - MOST_EVENTS_KEPT);
      const answer = new ReceivedAnswer(status, name, content, events);
      this.listener.onRequestEnd(attempt, failure, () => resolve(answer), content);
      return;
    }
    const cause = fault ? (fault.cause ?? fault.fault) : `status ${statusName(status ?? 0)}`;
    const error = new RequestFailure(`${name} failed: ${cause}`);
    this.listener.onRequestEnd(attempt, failure, () => reject(error));
  }

  private openStream(): OpenStream {
    const { call, attempt } = this;
    const isOpen = (): boolean => this.call === call && attempt.isInFlight;
    return {
      send: (message) => {
        if (!call.send) throw new InputError("Only a WebSocket can send here. Use messages.");
        if (isOpen()) call.send(toFrame(message));
      },
      close: () => {
        if (isOpen()) attempt.stopListening();
      },
    };
  }
}
