import type { MessagesPlan } from "../plan.js";

/** Paces the messages of one call. `send` gets a message's place in the list. */
export class MessageSender {
  private sent = 0;
  private total = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly plan: MessagesPlan,
    private readonly send: (index: number, isLast: boolean) => void,
  ) {}

  start(): void {
    const { templates, repeat, pace } = this.plan;
    this.sent = 0;
    this.total = templates.length * repeat;
    if (typeof pace === "number") this.timer = setInterval(() => this.sendNext(), pace);
    do this.sendNext();
    while (pace === undefined && this.sent < this.total);
  }

  onEvent(): void {
    if (this.plan.pace === "reply") this.sendNext();
  }

  stop(): void {
    this.total = 0;
    clearInterval(this.timer);
  }

  private sendNext(): void {
    if (this.sent >= this.total) return;
    const index = this.sent++ % this.plan.templates.length;
    this.send(index, this.sent === this.total);
  }
}
