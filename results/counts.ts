import { Histogram } from "./histogram.js";
import type { Counts, Figures } from "./result.js";

export const FIRST_FAILING_STATUS = 400;

export function sum<Item>(items: readonly Item[], amountOf: (item: Item) => number): number {
  return items.reduce((total, item) => total + amountOf(item), 0);
}

export function peak<Item>(items: readonly Item[], amountOf: (item: Item) => number): number {
  return items.reduce((highest, item) => Math.max(highest, amountOf(item)), 0);
}

export function mergeHistograms(encoded: readonly string[]): string {
  const filled = encoded.filter((part) => part !== "");
  return filled.length > 1 ? Histogram.from(...filled).encode() : (filled[0] ?? "");
}

function mergeByName(parts: readonly Record<string, number>[]): Record<string, number> {
  const merged: Record<string, number> = {};
  for (const [name, count] of parts.flatMap((part) => Object.entries(part))) {
    merged[name] = (merged[name] ?? 0) + count;
  }
  return merged;
}

/** Exact, in any order and any grouping. No parts give empty counts. */
export function mergeCounts(parts: readonly Counts[]): Counts {
  return {
    requests: {
      scheduled: sum(parts, (part) => part.requests.scheduled),
      ok: sum(parts, (part) => part.requests.ok),
      failed: sum(parts, (part) => part.requests.failed),
      dropped: sum(parts, (part) => part.requests.dropped),
    },
    statuses: mergeByName(parts.map((part) => part.statuses)),
    errors: mergeByName(parts.map((part) => part.errors)),
    bytes: {
      sent: sum(parts, (part) => part.bytes.sent),
      received: sum(parts, (part) => part.bytes.received),
    },
    inWindow: {
      responses: sum(parts, (part) => part.inWindow.responses),
      ok: sum(parts, (part) => part.inWindow.ok),
    },
    histograms: {
      ok: mergeHistograms(parts.map((part) => part.histograms.ok)),
      failed: mergeHistograms(parts.map((part) => part.histograms.failed)),
    },
  };
}

export function responseCount(counts: Counts): number {
  return sum(Object.values(counts.statuses), (count) => count);
}

/** Failing statuses and errors with the count of each, the commonest first. */
export function failuresByKind({ statuses, errors }: Counts): Map<string, number> {
  const failingStatuses = Object.entries(statuses)
    .filter(([status]) => Number(status) >= FIRST_FAILING_STATUS)
    .map(([status, count]): [string, number] => [`status ${status}`, count]);
  return new Map([...failingStatuses, ...Object.entries(errors)].sort(([, a], [, b]) => b - a));
}

/** Failed and dropped requests as a share of all that were scheduled. */
export function errorRate({ requests }: Counts): number | null {
  return requests.scheduled === 0
    ? null
    : (requests.failed + requests.dropped) / requests.scheduled;
}

export function latencyOfAll({ histograms }: Counts): Histogram {
  return Histogram.from(histograms.ok, histograms.failed);
}

/** A timeout hides how long the answer would have taken, so a percentile among them is a floor. */
export function isAmongTimeouts(percentile: number, { requests, errors }: Counts): boolean {
  const samples = requests.ok + requests.failed;
  const rank = Math.max(1, Math.ceil((percentile * samples) / 100 - 1e-9));
  return rank > samples - (errors.timeout ?? 0);
}

export function summariseLatency(counts: Counts): Pick<Figures, "latencyMs" | "okLatencyMs"> {
  const okLatencyMs = Histogram.from(counts.histograms.ok).summary();
  const latencyMs = counts.histograms.failed === "" ? okLatencyMs : latencyOfAll(counts).summary();
  return { latencyMs, okLatencyMs };
}

/** Merges the parts and derives what does not add up: rates and percentiles. */
export function toFigures(parts: readonly Counts[], windowMs: number): Figures {
  const counts = mergeCounts(parts);
  const perSecond = (count: number): number | null =>
    windowMs > 0 && responseCount(counts) > 0 ? (count * 1000) / windowMs : null;
  return {
    ...counts,
    windowMs,
    throughputPerSecond: perSecond(counts.inWindow.responses),
    goodputPerSecond: perSecond(counts.inWindow.ok),
    ...summariseLatency(counts),
  };
}
