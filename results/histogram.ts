import hdr from "hdr-histogram-js";
import type { Latency } from "./result.js";

/** Durations to the microsecond and to three significant digits, in flat memory. */
export class Histogram {
  private readonly microseconds = hdr.build({
    bitBucketSize: 64,
    numberOfSignificantValueDigits: 3,
    // Grows when it must. Starting at two seconds keeps the common case small and quick to scan.
    highestTrackableValue: 2_000_000,
    autoResize: true,
  });

  static from(...encoded: readonly string[]): Histogram {
    const histogram = new Histogram();
    for (const part of encoded) histogram.add(part);
    return histogram;
  }

  get count(): number {
    return this.microseconds.totalCount;
  }

  record(durationMs: number): void {
    this.microseconds.recordValue(Math.round(durationMs * 1000));
  }

  add(encoded: string): void {
    if (encoded !== "") this.microseconds.add(hdr.decodeFromCompressedBase64(encoded, 64));
  }

  encode(): string {
    return this.count === 0 ? "" : hdr.encodeIntoCompressedBase64(this.microseconds);
  }

  reset(): void {
    if (this.count > 0) this.microseconds.reset();
  }

  /** The nearest-rank percentile, at most 0.1% above the sample it stands for. */
  percentileMs(percentile: number): number {
    return this.microseconds.getValueAtPercentile(percentile) / 1000;
  }

  summary(): Latency | null {
    if (this.count === 0) return null;
    return {
      min: this.percentileMs(0),
      mean: Math.round(this.microseconds.mean) / 1000,
      p50: this.percentileMs(50),
      p90: this.percentileMs(90),
      p95: this.percentileMs(95),
      p99: this.percentileMs(99),
      p999: this.percentileMs(99.9),
      max: this.percentileMs(100),
    };
  }
}
