import type { SampledRequest } from "../results/load-update.js";
import type { Span, Trace } from "../results/result.js";
import type { ReceivedSpan } from "./otlp-json.js";

export const MAX_RECENT_TRACES = 4000;
export const MAX_SPANS_PER_TRACE = 100;
const MAX_STORED_SPANS = 50_000;
const SLOWEST_KEPT = 3;
const FAILED_KEPT = 2;

interface Entry {
  /** The generator's span. A server's spans can come before it, or long after. */
  root: (SampledRequest & { round: number }) | undefined;
  spans: ReceivedSpan[];
}

type RootedEntry = Entry & { root: NonNullable<Entry["root"]> };

const durationOf = (entry: RootedEntry): number => entry.root.durationMs;

/** Spans stamp their start in whole milliseconds, so a child can seem to precede its parent. */
function inCallOrder(parent: Span, unplaced: Set<Span>): Span[] {
  const children = [...unplaced].filter((span) => span.parentSpanId === parent.spanId);
  for (const child of children) unplaced.delete(child);
  const descendants = children
    .map((child) => ({ ...child, startMs: Math.max(child.startMs, parent.startMs) }))
    .sort((a, b) => a.startMs - b.startMs)
    .flatMap((child) => inCallOrder(child, unplaced));
  return [parent, ...descendants];
}

function toTrace({ root, spans }: RootedEntry, reason: Trace["reason"]): Trace {
  const { traceId, round, startEpochMs: originMs, ...own } = root;
  const unplaced = new Set<Span>(
    spans.map(({ traceId: _, startEpochMs, ...span }) => ({
      ...span,
      startMs: startEpochMs - originMs,
    })),
  );
  const placed = inCallOrder(
    { ...own, parentSpanId: null, service: "proofload", startMs: 0 },
    unplaced,
  );
  return { traceId, reason, round, spans: [...placed, ...unplaced] };
}

/** Joins the generator's spans with the servers', and keeps the telling traces in bounded memory. */
export class TraceStore {
  /** Spans that a limit kept out of a trace that might have been shown. */
  droppedSpans = 0;
  /** Oldest first. */
  private readonly recent = new Map<string, Entry>();
  private recentSpans = 0;
  private readonly slowest: RootedEntry[] = [];
  private readonly failed: RootedEntry[] = [];

  addRequest(request: SampledRequest, round: number): void {
    const entry = Object.assign(this.entryFor(request.traceId), { root: { ...request, round } });
    const [kept, limit] = request.failed
      ? [this.failed, FAILED_KEPT]
      : [this.slowest, SLOWEST_KEPT];
    kept.push(entry);
    kept.sort((a, b) => durationOf(b) - durationOf(a)).splice(limit);
    this.evict();
  }

  addSpans(spans: readonly ReceivedSpan[]): void {
    for (const span of spans) {
      const entry = this.entryFor(span.traceId);
      if (entry.spans.length === MAX_SPANS_PER_TRACE) {
        this.droppedSpans += 1;
        continue;
      }
      entry.spans.push(span);
      if (this.recent.has(span.traceId)) this.recentSpans += 1;
      this.evict();
    }
  }

  /** The slowest successes, the slowest failures, and the median of the recent successes. */
  traces(): Trace[] {
    const successes = [...this.recent.values()]
      .filter((entry): entry is RootedEntry => entry.root?.failed === false)
      .sort((a, b) => durationOf(a) - durationOf(b));
    const typical = successes[Math.floor(successes.length / 2)];
    return [
      ...this.slowest.map((entry) => toTrace(entry, "slowest")),
      ...this.failed.map((entry) => toTrace(entry, "failed")),
      ...(typical && !this.slowest.includes(typical) ? [toTrace(typical, "typical")] : []),
    ];
  }

  private entryFor(traceId: string): Entry {
    const hasId = ({ root }: RootedEntry): boolean => root.traceId === traceId;
    const known = this.recent.get(traceId) ?? this.slowest.find(hasId) ?? this.failed.find(hasId);
    if (known) return known;
    const entry = { root: undefined, spans: [] };
    this.recent.set(traceId, entry);
    return entry;
  }

  private evict(): void {
    for (const [traceId, entry] of this.recent) {
      if (this.recent.size <= MAX_RECENT_TRACES && this.recentSpans <= MAX_STORED_SPANS) return;
      this.recent.delete(traceId);
      this.recentSpans -= entry.spans.length;
      if (!entry.root) this.droppedSpans += entry.spans.length;
    }
  }
}
