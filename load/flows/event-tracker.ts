import { formatCount, formatNumber } from "../../common/quantities.js";
import type { ArrivalValues } from "../calls/arrival-values.js";
import type { Fault } from "../calls/call.js";
import type { MessageSender } from "../calls/message-sender.js";
import { failedCheck } from "../checks/evaluate.js";
import { Message } from "../checks/message.js";
import { messageCountOf } from "../plan.js";
import type { Position } from "../recording/delivery.js";
import type { CountedRequest, OutcomeSink } from "../recording/outcome-sink.js";
import { expectsReplies, repliesOwed } from "./owed-replies.js";

/** A stream that is ended right after an event was not silent. */
const SHORTEST_OPEN_GAP_MS = 100;
/** A healthy stream is cut off partway through a normal gap. Counting that would understate the gaps. */
const OPEN_GAP_OVER_MEAN = 2;

const BAD_DELIVERY =
  "delivery: expected each message to have its fields, and a time in the past day";
const UNANSWERED = "reply: expected a reply to each message";

const repliesTo = (replies: number, sent: number): string =>
  `${formatNumber(replies)} for ${formatCount(sent, "message")}`;

/** Times and checks the events of one subscription or gRPC stream. */
export class EventTracker {
  count = 0;
  /** Why the latest message was not taken for a reply. It explains a failure that follows. */
  missingReply: Fault | undefined;
  /** The latest event, if anything reads it. */
  last: Message | undefined;
  private readonly position: Position = { sequence: undefined };
  private firstMs = 0;
  private hasMetSome = false;
  /** Set if replies were still owed when the time to listen was over. */
  private overtime: { sinceMs: number; sent: number; owed: number } | undefined;

  constructor(
    private readonly request: CountedRequest,
    private readonly sink: OutcomeSink,
    private readonly values: ArrivalValues,
    /** The start, until an event comes. */
    private lastMs: number,
    private readonly sender: MessageSender | undefined,
  ) {}

  /** Whether it has all the events that it waits for. */
  get isComplete(): boolean {
    return this.count === this.request.plan.listen?.events || this.count === this.overtime?.owed;
  }

  get isInOvertime(): boolean {
    return this.overtime !== undefined;
  }

  /** For a stream that its server ends or leaves silent, if it is owed replies. */
  get shortfall(): Fault | undefined {
    const { count, overtime } = this;
    const { plan } = this.request;
    // Without a time to listen, a gRPC stream is ended by its server, which has had all the time it wants.
    const sent = overtime?.sent ?? messageCountOf(plan);
    const owed = overtime?.owed ?? (plan.listen ? 0 : repliesOwed(plan, sent));
    if (count >= owed) return undefined;
    return { fault: "check", cause: UNANSWERED, received: () => repliesTo(count, sent) };
  }

  /**
   * For when the time to listen is over. Only waiting tells a reply in flight from one that is lost,
   * so if any are owed, it stops the messages and returns true.
   */
  awaitOwedReplies(nowMs: number): boolean {
    const { sent = 0 } = this.sender ?? {};
    const owed = repliesOwed(this.request.plan, sent);
    if (this.count >= owed) return false;
    this.sender?.stop();
    this.overtime = { sinceMs: nowMs, sent, owed };
    return true;
  }

  /** False for a message that is not the reply, and so is no event. */
  admits(text: string | undefined, type: string | undefined, toFullText?: () => string): boolean {
    const { checks, keepsContent } = this.request.plan;
    if (!checks && !keepsContent) return true;
    const message = new Message(text ?? "", undefined, type, toFullText);
    this.missingReply = checks && failedCheck(checks.reply, message, this.values);
    if (!this.missingReply) this.last = message;
    return !this.missingReply;
  }

  /** Counts the message that was just admitted, and returns its fault, if it has one. */
  record(text: string | undefined, nowMs: number): Fault | undefined {
    const { request, last, values } = this;
    const { plan, recorder } = request;
    const isFirst = this.count++ === 0;
    this.sink.recordEvent(request, isFirst, this.lastMs, nowMs);
    if (isFirst) this.firstMs = nowMs;
    this.lastMs = nowMs;
    if (plan.checks && last) {
      const fault = failedCheck(plan.checks.every, last, values);
      if (fault) return fault;
      this.hasMetSome ||= !failedCheck(plan.checks.some, last, values);
    }
    if (recorder.deliveries?.record(text, nowMs, this.position) !== false) return undefined;
    return { fault: "check", cause: BAD_DELIVERY, received: () => text ?? "" };
  }

  /** The fault of the checks that can be decided only at the end of the stream. */
  finalFault(): Fault | undefined {
    const { last, values } = this;
    const { plan } = this.request;
    if (!plan.checks || !last) return undefined;
    const unmet = this.hasMetSome ? undefined : failedCheck(plan.checks.some, last, values);
    if (!unmet) return failedCheck(plan.checks.last, last, values);
    return { ...unmet, received: () => `no such event. The last had ${unmet.received?.()}` };
  }

  /** The silence before the end is recorded as a lower bound on a gap. */
  end(endMs: number): void {
    const { count, lastMs } = this;
    // No messages are sent in overtime, so its silence is not the server's.
    const nowMs = this.overtime?.sinceMs ?? endMs;
    if (count === 0 || this.hasAllReplies) return;
    const meanGapMs = (lastMs - this.firstMs) / Math.max(1, count - 1);
    if (nowMs - lastMs < Math.max(SHORTEST_OPEN_GAP_MS, OPEN_GAP_OVER_MEAN * meanGapMs)) return;
    this.sink.recordOpenGap(this.request, lastMs, nowMs);
  }

  /** For a success, where the scenario leaves open whether the other messages should have had a reply. */
  noteFewReplies(nowMs: number): void {
    const { count } = this;
    const { plan } = this.request;
    const { sent = 0 } = this.sender ?? {};
    // A flow function reads the replies, and closes the stream when it has enough.
    if (count >= sent || plan.keepsContent || !expectsReplies(plan)) return;
    this.sink.recordNote("few-replies", plan.name, nowMs, () => repliesTo(count, sent));
  }

  /** A conversation is over once each message has its reply, perhaps after a greeting. A single message may instead start a feed. */
  private get hasAllReplies(): boolean {
    const sent = messageCountOf(this.request.plan);
    return sent > 1 && (this.count === sent || this.count === sent + 1);
  }
}
