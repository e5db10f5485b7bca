/** What quiet times can save up, so that a lone failure is retried however few the calls. */
const MOST_SAVED_RETRIES = 10;
/** Whole hundredths, since ten times 0.1 is less than 1. */
const RETRY_PRICE = 100;
const MOST_CREDIT = MOST_SAVED_RETRIES * RETRY_PRICE;

/** Each call earns a percentage of a retry. So an outage adds at most that much to the origin's load. */
export class RetryBudget {
  private credit = MOST_CREDIT;

  constructor(private readonly percent: number) {}

  earn(): void {
    this.credit = Math.min(MOST_CREDIT, this.credit + this.percent);
  }

  trySpend(): boolean {
    if (this.credit < RETRY_PRICE) return false;
    this.credit -= RETRY_PRICE;
    return true;
  }
}
