import type { DependencySecond } from "../../collectors/prometheus/dependency-metrics.js";
import type { RoundLog } from "../../results/aggregate/round-log.js";
import { proxySamples, proxySourceOf } from "../../results/faults/proxy-series.js";
import type { SecondLog, TrafficCounts } from "../../results/faults/second-log.js";
import type { DependencyUse } from "../../results/schema/result.js";
import type { FaultProxy } from "./proxy/fault-proxy.js";
import type { ProxyReading, TimedFault } from "./proxy/messages.js";

const SATURATED_MS_IN_A_SECOND = 950;

const countsBetween = (earlier: ProxyReading, later: ProxyReading): TrafficCounts => ({
  connections: later.connections - earlier.connections,
  peakOpenConnections: later.peakOpenConnections,
  bytesSent: later.bytesSent - earlier.bytesSent,
  bytesReceived: later.bytesReceived - earlier.bytesReceived,
});

/** Plays one dependency's faults in one round, and records what its proxy counts each second. */
export class ProxyWatch {
  private latest: ProxyReading | undefined;
  private saturatedMs = 0;
  private secondLog: SecondLog | undefined;
  private nextSecond = 0;

  private constructor(
    readonly name: string,
    readonly proxy: FaultProxy,
    /** Undefined for a proxy that was opened for this round. Any other has counted earlier rounds too. */
    private readonly earlier: ProxyReading | undefined,
  ) {}

  static async of(name: string, proxy: FaultProxy, isNew: boolean): Promise<ProxyWatch> {
    return new ProxyWatch(name, proxy, isNew ? undefined : await proxy.read());
  }

  play(
    { epochMs, faults, seed }: { epochMs: number; faults: TimedFault[]; seed: number },
    roundLog: RoundLog,
    secondLog: SecondLog | undefined,
    onSecond: (second: DependencySecond) => void,
  ): void {
    this.secondLog = secondLog;
    this.proxy.play(epochMs, faults, seed, (elapsedSeconds, reading) => {
      const { latest, name } = this;
      const counts = countsBetween(latest ?? reading, reading);
      this.latest = reading;
      this.nextSecond = elapsedSeconds;
      onSecond({ ...counts, dependency: name, epochMs: epochMs + 1000 * elapsedSeconds });
      if (!latest) return;
      if (reading.busyMs - latest.busyMs > SATURATED_MS_IN_A_SECOND) this.saturatedMs += 1000;
      secondLog?.addTraffic(name, elapsedSeconds - 1, counts);
      roundLog.addSamples(proxySourceOf(name), elapsedSeconds - 1, proxySamples(counts));
    });
  }

  /** Records the rest, since the load can end just before its last second's reading. */
  async finish(): Promise<DependencyUse> {
    const reading = await this.proxy.read();
    if (reading && this.latest)
      this.secondLog?.addTraffic(this.name, this.nextSecond, countsBetween(this.latest, reading));
    this.latest = reading ?? this.latest;
    return this.use();
  }

  /** What has passed since the last that was recorded. */
  async bytesSince(): Promise<Pick<TrafficCounts, "bytesSent" | "bytesReceived">> {
    const { latest } = this;
    const now = await this.proxy.read();
    return now && latest ? countsBetween(latest, now) : { bytesSent: 0, bytesReceived: 0 };
  }

  use(): DependencyUse {
    const { name, earlier, saturatedMs, latest: reading } = this;
    const added = (key: "connections" | "bytesSent" | "bytesReceived"): number =>
      reading ? reading[key] - (earlier?.[key] ?? 0) : 0;
    return {
      name,
      connections: added("connections") + (earlier?.openConnections ?? 0),
      bytesSent: added("bytesSent"),
      bytesReceived: added("bytesReceived"),
      saturatedMs,
    };
  }
}
