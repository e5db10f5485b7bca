import type { BodyPart, MessagesPlan } from "../plan.js";

/** Paces the messages of one call. `send` gets a message's place in the list. */
export class MessageSender {
  sent = 0;
  private due = 0;
  private total = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly plan: MessagesPlan<BodyPart>,
    private readonly send: (index: number, isLast: boolean) => void,
    private readonly hasRoom: () => boolean = () => true,
  ) {}

  start(): void {
    const { templates, repeat, pace } = this.plan;
    this.sent = 0;
    this.total = templates.length * repeat;
    if (typeof pace === "number") this.timer = setInterval(() => this.sendNext(), pace);
    this.due = pace === undefined ? this.total : 1;
    this.sendDue();
  }

  onEvent(): void {
    if (this.plan.pace === "reply") this.sendNext();
  }

  stop(): void {
    this.total = 0;
    clearInterval(this.timer);
  }

  /** To be called again once there is room. */
  sendDue(): void {
    while (this.sent < Math.min(this.due, this.total) && this.hasRoom()) {
      const index = this.sent++ % this.plan.templates.length;
      this.send(index, this.sent === this.total);
    }
  }

  private sendNext(): void {
    this.due += 1;
    this.sendDue();
  }
}
