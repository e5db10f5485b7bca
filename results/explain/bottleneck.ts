// What ran out at the lowest rate that failed in a capacity search.
import { formatCount, formatQuantity } from "../../common/quantities.js";
import type { CapacityStep, Explanation, Round, Variant } from "../schema/result.js";
import { NOTABLE_BUSY_FRACTION } from "../verdict/caveats.js";
import {
  type CpuUse,
  cpuShortage,
  cpuUseOf,
  describeCores,
  describeCpu,
} from "./bottleneck-cpu.js";
import { findSpanGrowth, hasFewTraces, type TracedSteps } from "./bottleneck-spans.js";

const LEAST_BLOCKED_MS = 50;
/** A stall explains the latency only if it is a good part of it. */
const LEAST_BLOCKED_FRACTION_OF_P99 = 0.25;

export interface FailedStep {
  step: CapacityStep;
  failed: Pick<Variant, "generator" | "rounds">;
  /** Undefined if no rate held. */
  spans: TracedSteps | undefined;
  isLaunched: boolean;
  machineCores: number;
}

/** The longest stall of a typical second, so that one pause of the collector is not the cause. */
function eventLoopDelayMs(round: Round | undefined): number | undefined {
  const series = round?.series.find(
    ({ source, name }) => source === "target" && name === "event-loop delay",
  );
  const delaysMs = series?.points.map(([, delayMs]) => delayMs).sort((a, b) => a - b) ?? [];
  return delaysMs[Math.floor((delaysMs.length - 1) / 2)];
}

function generatorLimit(
  { step, failed }: FailedStep,
  cpu: CpuUse | undefined,
  rate: string,
): Explanation {
  const { waitedForConnection, latenessMs, pausedMs } = failed.generator;
  const busy = formatQuantity(step.generatorBusyShare, "share");
  const signs = [
    step.generatorBusyShare > NOTABLE_BUSY_FRACTION && `it was ${busy} busy`,
    pausedMs > 0 && `it stood still for ${formatQuantity(pausedMs, "duration")}`,
    waitedForConnection > 0 &&
      `${formatCount(waitedForConnection, "arrival")} waited for a connection`,
    latenessMs && `it sent requests up to ${formatQuantity(latenessMs.max, "duration")} late`,
  ];
  const lines = [
    `The generator ran out at ${rate}: ${signs.find(Boolean) || `it was ${busy} busy`}.`,
  ];
  if (cpu) lines.push(`The server used ${describeCores(cpu)}.`);
  return { cause: "generator", lines };
}

function describeUnseenCpu(isLaunched: boolean, delayMs: number | undefined, rate: string): string {
  const unseen = isLaunched
    ? "The server's CPU could not be measured."
    : "The CPU of a server that is given by URL cannot be seen.";
  if (delayMs === undefined) return unseen;
  return `${unseen} At ${rate} its event loop stalled for at most ${formatQuantity(delayMs, "duration")} in a typical second.`;
}

/** A full thread also delays the end of every span that it awaits, so spans are asked last. */
export function explainBottleneck(failure: FailedStep): Explanation {
  const { step, failed, spans, isLaunched, machineCores } = failure;
  const rate = formatQuantity(step.ratePerSecond, "rate");
  const [round] = failed.rounds;
  const usage = round?.processes.find(({ name }) => name === "target");
  const cpu = round && usage && cpuUseOf(usage, round.durationMs, machineCores);
  if (step.outcome === "generator") return generatorLimit(failure, cpu, rate);
  const shortage = cpu && cpuShortage(cpu, rate);
  if (shortage) return shortage;

  const delayMs = eventLoopDelayMs(round);
  const blockedMs = Math.max(
    LEAST_BLOCKED_MS,
    LEAST_BLOCKED_FRACTION_OF_P99 * (step.latencyMs?.p99 ?? 0),
  );
  if (delayMs !== undefined && delayMs >= blockedMs) {
    const lines = [
      `The server's event loop was blocked at ${rate}: the longest stall of a typical second was ${formatQuantity(delayMs, "duration")}.`,
    ];
    if (cpu) lines.push(`The server used ${describeCores(cpu)}.`);
    return { cause: "event-loop", lines };
  }

  const ofCpu = cpu ? describeCpu(cpu, rate) : describeUnseenCpu(isLaunched, delayMs, rate);
  const growth = spans && findSpanGrowth(spans, rate);
  if (!growth) {
    const ofSpans =
      spans && hasFewTraces(spans)
        ? "Too few requests were traced to show what ran out. Raise --trace-sample."
        : "No span shows what ran out.";
    return { lines: [ofCpu, ofSpans] };
  }
  const { line, span } = growth;
  // With no sight of the server itself, a span may have grown only because the server was busy.
  const isServerSeen = cpu !== undefined || delayMs !== undefined;
  return {
    lines: [line, ofCpu],
    ...(span && { span }),
    ...(span && isServerSeen && { cause: "dependency" }),
  };
}
