import { formatQuantity } from "../../common/quantities.js";
import type { DependencyFault, TimedCommand } from "../../scenarios/faults.js";
import type { Redaction } from "../../scenarios/redaction.js";

const MOST_CHARACTERS = 60;

/** As in "hang of db", or "200 ms latency on 50% of db". It ends with the dependency's name. */
export function faultLabel({ fault, dependency }: DependencyFault): string {
  const amount =
    (fault.kind === "latency" && `${formatQuantity(fault.latencyMs, "duration")} `) ||
    (fault.kind === "bandwidth" && `${formatQuantity(fault.bytesPerSecond, "bytes")}/s `) ||
    "";
  const share = fault.share < 1 ? ` on ${formatQuantity(fault.share, "share")}` : "";
  return `${amount}${fault.kind}${share} of ${dependency}`;
}

export function commandLabel({ run }: TimedCommand, { scrub }: Pick<Redaction, "scrub">): string {
  const line = [...scrub(run).replace(/\s+/g, " ")];
  return line.length > MOST_CHARACTERS
    ? `${line.slice(0, MOST_CHARACTERS - 1).join("")}…`
    : line.join("");
}
