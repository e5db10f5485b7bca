import { Queue, QueueEvents } from "bullmq";
import type { Redis } from "ioredis";
import { PROOFLOAD_VERSION } from "../../../common/version.js";
import { KEY_PREFIX, PROTOCOL, SLOT_QUEUE, type Slot } from "../protocol/messages.js";

const ignore = (): void => undefined;

/** A build from before that field names it as malformed. */
const withFix = (refusal: string): string =>
  refusal.replace(
    /The job is malformed at protocol\..*/,
    "It runs an older build of proofload. Install the same build on every machine.",
  );

/** A run's BullMQ jobs, on one connection. Errors show on that connection, and a new one gets a new offer. */
export class SlotOffer {
  private readonly queue: Queue<Slot>;
  private refusals: QueueEvents | undefined;
  private isClosed = false;

  constructor(
    private readonly redis: Redis,
    private readonly run: string,
    private readonly slotCount: number,
    private readonly onRefusal: (reason: string) => void,
  ) {
    this.queue = new Queue<Slot>(SLOT_QUEUE, { connection: redis, prefix: KEY_PREFIX });
    this.queue.on("error", ignore);
  }

  /** BullMQ skips a slot whose job is still waiting, or is with a worker. */
  async offer(slots: readonly number[]): Promise<void> {
    const { run, slotCount } = this;
    if (!this.refusals) await this.watchRefusals();
    if (this.isClosed) return;
    // Slots are taken in order, so a second run gets only the workers that this one does not need.
    await this.queue.addBulk(
      slots.map((slot) => ({
        name: "slot",
        data: { version: PROOFLOAD_VERSION, protocol: PROTOCOL, run, slot, of: slotCount },
        opts: { jobId: `${run}-${slot}`, attempts: 1, removeOnComplete: true, removeOnFail: true },
      })),
    );
  }

  async withdraw(): Promise<void> {
    this.close();
    const ids = Array.from({ length: this.slotCount }, (_, slot) => `${this.run}-${slot}`);
    await Promise.all(ids.map((id) => this.queue.remove(id)));
  }

  close(): void {
    this.isClosed = true;
    this.refusals?.close().catch(ignore);
  }

  private async watchRefusals(): Promise<void> {
    const { redis, run } = this;
    const [last] = await redis.xrevrange(this.queue.toKey("events"), "+", "-", "COUNT", 1);
    if (this.isClosed || this.refusals) return;
    const refusals = new QueueEvents(SLOT_QUEUE, {
      connection: redis,
      prefix: KEY_PREFIX,
      skipVersionCheck: true,
      lastEventId: last?.[0] ?? "0",
      // With a timeout, BullMQ would take a pause of this process for a dead connection, and close it.
      blockingTimeout: 0,
    });
    this.refusals = refusals;
    refusals.on("error", ignore).on("ioredis:close", () => {
      // Otherwise BullMQ would keep the process alive, to try again. The next offer watches anew.
      refusals.close().catch(ignore);
      if (this.refusals === refusals) this.refusals = undefined;
    });
    refusals.on("failed", ({ jobId, failedReason }) => {
      // A job also fails when its lock runs out, as in a break. Only heartbeats tell whether a worker is lost.
      if (jobId.startsWith(run) && failedReason.includes("refused the job"))
        this.onRefusal(withFix(failedReason));
    });
  }
}
