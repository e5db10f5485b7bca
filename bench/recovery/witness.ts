// What really happened, from the shop's log and the database's rows. Nothing here comes from proofload.
import { median } from "../speed/measure.js";
import { type Case, FAULT_AT_MS, type Outcome } from "./cases.js";
import type { StoredOrder } from "./databases.js";
import { type LogLine, TIMEOUT_MS } from "./services/serve.js";

/** The stretches that are compared: just after the fault, and just before the traffic ends. */
const STRETCH_MS = 2000;
/** Times count from the first order, which may itself be late. */
const MARGIN_MS = 300;
/** A client that reconnects may send again what was in flight. */
const STRAY_REPEATS = 5;

export interface Testimony {
  outcome: Outcome | "unclear" | "untouched" | "unwell before the fault";
  /** The rows beyond the first of each order. */
  repeatedCalls: number;
  /** The figures that the outcome rests on. */
  figures: Record<string, number>;
}

export function witness(kind: Case, log: LogLine[], rows: StoredOrder[]): Testimony {
  const timesOf = (event: LogLine["event"]): number[] =>
    log.flatMap((line) => (line.event === event && "placedMs" in line ? line.placedMs : []));
  const placed = timesOf("placed");
  const served = new Set(timesOf("served"));
  const inStretch = (fromMs: number, epochMs: number): boolean => {
    const ms = epochMs - (placed[0] ?? 0) - fromMs;
    return ms >= 0 && ms < STRETCH_MS;
  };
  const rowsFrom = (fromMs: number): StoredOrder[] =>
    rows.filter(({ storedMs }) => inStretch(fromMs, storedMs));
  const lagMsOf = ({ placedMs, storedMs }: StoredOrder): number => storedMs - placedMs;
  const lagMsFrom = (fromMs: number): number => median(rowsFrom(fromMs).map(lagMsOf)) || 0;

  const before = placed.filter((ms) => inStretch(FAULT_AT_MS - STRETCH_MS - MARGIN_MS, ms));
  const lateMs = kind.trafficMs - STRETCH_MS - MARGIN_MS;
  const lateOrders = placed.filter((ms) => inStretch(lateMs, ms));
  const figures = {
    failed: timesOf("failed").length,
    lateOrders: lateOrders.length,
    lateServed: lateOrders.filter((ms) => served.has(ms)).length,
    lateRows: rowsFrom(lateMs).length,
    earlyLagMs: lagMsFrom(FAULT_AT_MS + kind.faultMs),
    lateLagMs: lagMsFrom(lateMs),
  };
  const repeatedCalls = rows.length - new Set(rows.map(({ placedMs }) => placedMs)).size;

  function outcome(): Testimony["outcome"] {
    const { failed, lateOrders, lateServed, lateRows, earlyLagMs, lateLagMs } = figures;
    if (2 * before.filter((ms) => served.has(ms)).length <= before.length)
      return "unwell before the fault";
    if (log.some(({ event }) => event === "crashed")) return "crashed";
    if (lateOrders === 0) return "unclear";
    if (lateRows === 0) return "stuck";
    if (lateLagMs < TIMEOUT_MS) {
      if (lateServed < lateOrders) return "unclear";
      return failed + repeatedCalls > 0 ? "recovered" : "untouched";
    }
    if (repeatedCalls <= STRAY_REPEATS) return lateLagMs < earlyLagMs ? "draining" : "unclear";
    // The database does more than the orders alone would need, and still falls further behind.
    const isSustained = lateServed === 0 && lateRows > lateOrders && lateLagMs > earlyLagMs;
    return isSustained ? "metastable" : "unclear";
  }
  return { outcome: outcome(), repeatedCalls, figures };
}
