import type { Result, ThresholdOutcome } from "../results/result.js";
import { formatReading } from "../results/threshold.js";

/** A pass without thresholds is no endorsement, so it is not called one. */
export function verdictWord({ verdict, interrupted, thresholds }: Result): string {
  if (interrupted) return "interrupted";
  if (verdict === "pass") return thresholds.length > 0 ? "passed" : "measured, no thresholds";
  return verdict === "fail" ? "failed" : verdict;
}

/** The figures behind a threshold. The variant is named where the threshold itself leaves it open. */
export function outcomeFigures({ threshold, measured, against, note }: ThresholdOutcome): string {
  const variant = threshold.startsWith(measured.subject)
    ? ""
    : `${measured.subject.split(".")[0]}: `;
  const figures = `${variant}${formatReading(measured)}${against ? ` against ${formatReading(against)}` : ""}`;
  return note ? `${figures} (${note})` : figures;
}

/** The finding already tells the first line of the first problem. */
export function furtherProblems({ problems: [first = "", ...rest] }: Result): string[] {
  return [first.split("\n").slice(1).join("\n"), ...rest].filter((text) => text !== "");
}
