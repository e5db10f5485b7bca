import type { Phases } from "../results/faults/phases.js";
import type {
  FaultOutcome,
  ServicePhase,
  TrafficPhase,
  Variant,
} from "../results/schema/result.js";
import { PHASES } from "./model/section.js";
import { errorRateOf, isCutShort } from "./sections/fault-phases.js";
import { recoveryOf } from "./sections/faults.js";

export type Cell = string | number | null | undefined;
export type Row = Record<string, Cell>;

const PERCENTILES = ["p50", "p99"] as const;

/** Each column once for each phase, as in `during_error_rate`. */
function byPhase<Phase>(phases: Phases<Phase | null>, cellsOf: (phase: Phase) => Row): Row {
  const row: Row = {};
  for (const name of PHASES)
    for (const [column, cell] of Object.entries(phases[name] ? cellsOf(phases[name]) : {}))
      row[`${name}_${column}`] = cell;
  return row;
}

function serviceCells(phases: Phases<ServicePhase | null>, lowerBounds: string[] = []): Row {
  const cutShort = PHASES.flatMap((name) =>
    PERCENTILES.filter((each) => phases[name] && isCutShort(each, phases[name])).map(
      (each) => `${name}_${each}_ms`,
    ),
  );
  const cells = byPhase(phases, (phase) => ({
    requests: phase.requests,
    goodput_per_second: phase.goodputPerSecond,
    error_rate: errorRateOf(phase),
    p50_ms: phase.latencyMs?.p50,
    p99_ms: phase.latencyMs?.p99,
  }));
  return { ...cells, at_least: [...lowerBounds, ...cutShort].join(" ") };
}

const trafficCells = (phase: TrafficPhase): Row => ({
  open_connections: phase.peakOpenConnections,
  connections_per_second: phase.connectionsPerSecond,
  bytes_sent_per_second: phase.sentBytesPerSecond,
  bytes_received_per_second: phase.receivedBytesPerSecond,
});

function rowsOf(fault: FaultOutcome, round: number): Row[] {
  const place = { round, fault: fault.label, start_ms: fault.startMs, end_ms: fault.endMs };
  const recovery = recoveryOf(fault);
  const isJudged = fault.state !== "unjudged";
  return [
    {
      scope: "fault",
      ...place,
      outcome: fault.state,
      recovery_ms: recovery.value,
      lower_load: fault.lowerLoad?.outcome,
      note: fault.unjudgedBecause,
      ...serviceCells(fault, recovery.atLeast ? ["recovery_ms"] : []),
    },
    ...fault.dependencies.map((each) => ({
      scope: "fault_dependency",
      ...place,
      dependency: each.name,
      amplification: each.amplification,
      ...byPhase(each, trafficCells),
    })),
    ...fault.requests.map((each) => ({
      scope: "fault_request",
      ...place,
      stream: each.stream,
      request: each.name,
      suffered: isJudged ? String(each.suffered) : undefined,
      // `recovered` already counts the requests that a retry saved.
      has_recovered: isJudged ? String(each.recovered) : undefined,
      needs_dependency: String(!each.isBystander),
      ...serviceCells(each),
    })),
  ];
}

export const faultRows = ({ rounds }: Variant): Row[] =>
  rounds.flatMap(({ round, faults = [] }) => faults.flatMap((fault) => rowsOf(fault, round)));
