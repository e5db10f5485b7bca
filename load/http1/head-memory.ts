import { ResponseHead } from "./response-head.js";

const LONGEST_REMEMBERED_BYTES = 4096;
/** Against a server whose heads all differ, only two responses in this many are compared. */
const RETRY_EVERY = 32;

/** Many servers send one head, byte for byte, until its date changes. Comparing beats parsing. */
export class HeadMemory {
  private readonly bytes = Buffer.alloc(LONGEST_REMEMBERED_BYTES);
  private readonly head = new ResponseHead();
  private length = 0;
  private missesInARow = 0;

  remember(bytes: Buffer, length: number, head: ResponseHead): void {
    if (length > LONGEST_REMEMBERED_BYTES || this.missesInARow % RETRY_EVERY > 1) return;
    this.length = bytes.copy(this.bytes, 0, 0, length);
    this.head.copyFrom(head);
  }

  /** If the bytes start with the remembered head, fills it in and gives its length. Otherwise zero. */
  recall(bytes: Buffer, availableBytes: number, head: ResponseHead): number {
    const { length } = this;
    const isWorthComparing =
      this.missesInARow++ % RETRY_EVERY < 2 && length > 0 && length <= availableBytes;
    if (!isWorthComparing || bytes.compare(this.bytes, 0, length, 0, length) !== 0) return 0;
    this.missesInARow = 0;
    head.copyFrom(this.head);
    return length;
  }
}
