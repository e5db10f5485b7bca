import type { TrafficCounts } from "../../results/faults/second-log.js";
import { RUN_METRICS } from "../metric-names.js";
import type { Point, SeriesWriter } from "./series-writer.js";

/** What a proxy counted in the second up to `epochMs`. At the load's start, only the open connections. */
export interface DependencySecond extends TrafficCounts {
  dependency: string;
  epochMs: number;
}

/**
 * One dependency's counters, which run on through the rounds. They are written at the proxy's own
 * ticks: with the generator's updates, a late tick would leave one second empty and double the next.
 */
export class DependencyMetrics {
  private readonly totals = { connections: 0, bytesSent: 0, bytesReceived: 0 };
  /** Undefined between rounds. */
  private openConnections: number | undefined;

  constructor(
    private readonly dependency: string,
    private readonly writer: SeriesWriter | undefined,
  ) {}

  get points(): Point[] {
    const { dependency, totals, openConnections } = this;
    const values = [
      [RUN_METRICS.dependencyConnections, totals.connections],
      [RUN_METRICS.dependencySentBytes, totals.bytesSent],
      [RUN_METRICS.dependencyReceivedBytes, totals.bytesReceived],
      [RUN_METRICS.dependencyOpenConnections, openConnections],
    ] as const;
    return values.flatMap(([name, value]) =>
      value === undefined ? [] : { name, labels: { dependency }, value },
    );
  }

  add(second: DependencySecond): void {
    for (const key of ["connections", "bytesSent", "bytesReceived"] as const)
      this.totals[key] += second[key];
    this.openConnections = second.peakOpenConnections;
    this.writer?.write(this.points, second.epochMs);
  }

  endRound(): void {
    this.openConnections = undefined;
    this.writer?.write([], Date.now());
  }
}
