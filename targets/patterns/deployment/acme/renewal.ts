import type { Certificate } from "./certificate.js";

const SHORTEST_WAIT_MS = 1000;
/** Public authorities allow about five failed challenges an hour. */
const LONGEST_FIRST_RETRY_MS = 5 * 60_000;
const MOST_DOUBLINGS = 5;
const LONGEST_RETRY_AFTER_MS = 24 * 3_600_000;
/** A timer overflows after 24 days, and stands still while the machine sleeps. */
const CLOCK_CHECK_MS = 60_000;

export interface Renewal {
  /** Its error may have the authority's `retryAfterMs`. */
  order(): Promise<Certificate>;
  serve(certificate: Certificate): void;
  onFailure(error: Error, current: Certificate, retryInMs: number): void;
  stopping: AbortSignal;
}

async function waitUntil(timeMs: number): Promise<void> {
  while (Date.now() < timeMs) {
    const waitMs = Math.min(timeMs - Date.now(), CLOCK_CHECK_MS);
    await new Promise((resolve) => setTimeout(resolve, waitMs).unref());
  }
}

/** With a third of its life left. */
function renewalTimeMs({ validFromMs, validToMs }: Certificate, obtainedAtMs: number): number {
  // Authorities backdate. Counted from there, a short certificate could be due as it arrives, for ever.
  const lifeMs = validToMs - Math.max(validFromMs, obtainedAtMs);
  return Math.max(validToMs - lifeMs / 3, obtainedAtMs + SHORTEST_WAIT_MS);
}

function retryDelayMs({ validFromMs, validToMs }: Certificate, earlierFailures: number): number {
  const hundredthMs = (validToMs - validFromMs) / 100;
  const firstMs = Math.max(SHORTEST_WAIT_MS, Math.min(hundredthMs, LONGEST_FIRST_RETRY_MS));
  return firstMs * 2 ** Math.min(earlierFailures, MOST_DOUBLINGS);
}

/** Replaces each certificate before it expires. `obtainedAtMs` is 0 for one from the cache. */
export async function keepRenewing(
  first: Certificate,
  obtainedAtMs: number,
  { order, serve, onFailure, stopping }: Renewal,
): Promise<void> {
  let current = first;
  let failures = 0;
  await waitUntil(renewalTimeMs(current, obtainedAtMs));
  while (!stopping.aborted) {
    try {
      const next = await order();
      // If the authority's clock is ahead, clients would reject the new one as not yet valid.
      await waitUntil(Math.min(next.validFromMs, current.validToMs));
      serve(next);
      current = next;
      failures = 0;
      await waitUntil(renewalTimeMs(current, Date.now()));
    } catch (thrown) {
      const error = thrown as Error & { retryAfterMs?: number };
      const askedMs = Math.min(error.retryAfterMs ?? 0, LONGEST_RETRY_AFTER_MS);
      const delayMs = Math.max(retryDelayMs(current, failures), askedMs);
      failures += 1;
      onFailure(error, current, delayMs);
      await waitUntil(Date.now() + delayMs);
    }
  }
}
