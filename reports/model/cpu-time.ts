import { formatNumber } from "../../common/quantities.js";

/** Always in milliseconds, and to the microsecond, so that a column of them is easy to compare. */
export const formatCpuMs = (timeMs: number): string =>
  `${formatNumber(Number(timeMs.toFixed(3)))} ms`;

export function formatCpuChange(changeMs: number): string {
  const text = formatCpuMs(changeMs);
  return changeMs > 0 && text !== "0 ms" ? `+${text}` : text;
}
