// The figures before, during and after a fault.
import { formatNumber } from "../../common/quantities.js";
import { peak } from "../../results/aggregate/counts.js";
import type { Phases } from "../../results/faults/phases.js";
import type { FaultOutcome, ServicePhase, TrafficPhase } from "../../results/schema/result.js";
import { formatReading } from "../../results/thresholds/threshold.js";
import { PHASES, type PhaseRow } from "../model/section.js";
import { distinct, firstByRank, NO_FIGURE, show } from "../model/table.js";

const FRACTIONS = { p50: 0.5, p99: 0.99 };
export type Percentile = keyof typeof FRACTIONS;

/**
 * Whether it may fall among the timeouts. Dropped requests count as failed but have no latency, so
 * only successes are sure to rank below them.
 */
export function isCutShort(percentile: Percentile, phase: ServicePhase): boolean {
  const { requests, failed, timeouts } = phase;
  const ok = requests - failed;
  return timeouts > 0 && FRACTIONS[percentile] * (ok + timeouts) > ok;
}

export const errorRateOf = ({ requests, failed }: ServicePhase): number | null =>
  requests === 0 ? null : failed / requests;

export const errorsCell = (phase: ServicePhase): string => show(errorRateOf(phase), "share");

export function latencyCell(percentile: Percentile, phase: ServicePhase): string {
  if (!phase.latencyMs) return NO_FIGURE;
  const atLeast = isCutShort(percentile, phase);
  return formatReading({ value: phase.latencyMs[percentile], unit: "duration", atLeast });
}

export function phaseCells<Phase>(
  phases: Phases<Phase | null> | undefined,
  cellOf: (phase: Phase) => string,
): string[] {
  return PHASES.map((name) => (phases?.[name] ? cellOf(phases[name]) : NO_FIGURE));
}

function dependencyRows(faults: readonly FaultOutcome[], name: string): PhaseRow[] {
  const uses = faults.map(({ dependencies }) => dependencies.find((each) => each.name === name));
  const row = (label: string, cellOf: (phase: TrafficPhase) => string): PhaseRow => ({
    label,
    cells: uses.map((use) => phaseCells(use, cellOf)),
  });
  const connects = uses.some((use) => PHASES.some((phase) => use?.[phase]?.connectionsPerSecond));
  const times = uses.map((use) => use?.amplification ?? null);
  return [
    row(`${name} connections`, (phase) => show(phase.peakOpenConnections, "number")),
    ...(connects
      ? [row(`${name} connects`, (each) => show(each.connectionsPerSecond, "rate"))]
      : []),
    row(`bytes/s to ${name}`, (phase) => show(phase.sentBytesPerSecond, "bytes")),
    row(`bytes/s from ${name}`, (phase) => show(phase.receivedBytesPerSecond, "bytes")),
    {
      label: `${name} amplified`,
      // One figure, from the fault's start until the recovery.
      cells: times.map((each) => ["", each === null ? NO_FIGURE : `${formatNumber(each)}×`, ""]),
    },
  ];
}

/** Those that the fault struck come first, and then those whose traffic grew most. */
function dependenciesToShow(faults: readonly FaultOutcome[], most: number): string[] {
  const uses = faults.flatMap(({ dependencies }) => dependencies);
  const struck = (name: string): number =>
    Number(faults.some(({ label }) => `${label} `.includes(` of ${name} `)));
  const amplified = (name: string): number =>
    peak(uses, (use) => (use.name === name ? (use.amplification ?? 0) : 0));
  const names = distinct(uses.map(({ name }) => name));
  return firstByRank(names, most, (a, b) => struck(b) - struck(a) || amplified(b) - amplified(a));
}

/** `faults` are one fault's outcomes, one for each variant. */
export function phaseRows(faults: readonly FaultOutcome[], mostDependencies: number): PhaseRow[] {
  const row = (label: string, cellOf: (phase: ServicePhase) => string): PhaseRow => ({
    label,
    cells: faults.map((fault) => phaseCells(fault, cellOf)),
  });
  return [
    row("goodput", (phase) => show(phase.goodputPerSecond, "rate")),
    row("errors", errorsCell),
    row("p50", (phase) => latencyCell("p50", phase)),
    row("p99", (phase) => latencyCell("p99", phase)),
    ...dependenciesToShow(faults, mostDependencies).flatMap((name) => dependencyRows(faults, name)),
  ];
}
