import { formatNumber } from "../../common/quantities.js";
import type { SampleNow } from "../../results/aggregate/round-log.js";
import { Histogram } from "../../results/histogram/histogram.js";
import type { LoadUpdate, StreamUpdate } from "../../results/schema/load-update.js";
import type { TimedEvent } from "../../results/schema/result.js";
import { trendPercentile } from "../../results/thresholds/flow-metrics.js";
import type { Exposition } from "../exposition.js";
import { RUN_METRICS } from "../metric-names.js";
import type { MetricType } from "../metric-types.js";
import type { SendQueue } from "../send-queue.js";
import { DependencyMetrics, type DependencySecond } from "./dependency-metrics.js";
import { GeneratorTotals } from "./generator-totals.js";
import { RecentSamples } from "./recent-samples.js";
import { type Point, SeriesWriter } from "./series-writer.js";

const MAX_SERIES_PER_ENDPOINT = 5000;
/** The last moments of a round are too short to say how busy they were. */
const SHORTEST_INTERVAL_MS = 200;

export interface RunLabels extends Record<string, string> {
  run: string;
  scenario: string;
  variant: string;
}

const gauge = (name: string, value: number, labels: Point["labels"] = {}): Point => ({
  name,
  labels,
  value,
});

function streamGauges({ name: stream, users, metrics = [] }: StreamUpdate): Point[] {
  const quantiles = metrics
    .filter(({ kind }) => kind === "trend")
    .flatMap((trend) =>
      [0.5, 0.95].map((quantile) =>
        gauge(RUN_METRICS.customQuantile, trendPercentile(trend, 100 * quantile), {
          stream,
          metric: trend.name,
          quantile: `${quantile}`,
        }),
      ),
    );
  return [
    ...(users === undefined ? [] : [gauge(RUN_METRICS.users, users, { stream })]),
    ...quantiles,
  ];
}

function generatorGauges({ generator, slowClients, streams }: LoadUpdate): Point[] {
  const { busyMs, elapsedMs, histogram } = generator;
  const latenessMs = Histogram.summaryOf(histogram)?.p99;
  return [
    ...(elapsedMs < SHORTEST_INTERVAL_MS
      ? []
      : [gauge(RUN_METRICS.generatorBusy, busyMs / elapsedMs)]),
    ...(latenessMs === undefined ? [] : [gauge(RUN_METRICS.generatorLateness, latenessMs / 1000)]),
    ...streams.flatMap(streamGauges),
    ...slowClients.map(({ name, peakHeld }) =>
      gauge(RUN_METRICS.slowClientsHeld, peakHeld, { stream: name }),
    ),
  ];
}

/** All that one variant sends to Prometheus, and what a scrape of the runner shows of it. */
export class VariantMetrics {
  readonly recentSamples = new RecentSamples();
  /** Of the scraped metrics. Remote write does not carry them. */
  readonly types = new Map<string, MetricType>();
  private readonly totals = new GeneratorTotals();
  private readonly ownWriter: SeriesWriter | undefined;
  private readonly scrapeWriters = new Map<string, SeriesWriter>();
  private readonly dependencies = new Map<string, DependencyMetrics>();
  /** The sources whose latest scrape failed. */
  private readonly silent = new Set<string>();
  private gauges: Point[] = [];
  private round = { number: 0, startEpochMs: 0 };
  /** Those still to come, earliest first. */
  private marks: { kind: string; event: string; atMs: number }[] = [];

  /** Without a send queue, it only keeps its figures for a scrape. */
  constructor(
    readonly labels: RunLabels,
    private readonly queue: Pick<SendQueue, "add"> | undefined,
  ) {
    this.ownWriter = this.newWriter();
  }

  get points(): Point[] {
    return [...this.ownPoints, ...[...this.dependencies.values()].flatMap(({ points }) => points)];
  }

  get warnings(): string[] {
    return this.overflowed.map(
      (source) =>
        `Not every series of ${source} was sent to Prometheus. The limits are ${formatNumber(MAX_SERIES_PER_ENDPOINT)} series from an endpoint, and 2 kB of labels on each.`,
    );
  }

  /** Why a query over what was sent could come out too low, if it could. */
  get shortfall(): string | undefined {
    const [silent] = [...this.silent].filter((source) => this.scrapeWriters.has(source));
    if (silent) return `the last scrape of ${silent} failed`;
    const [overflowed] = this.overflowed;
    return overflowed && `not every series of ${overflowed} was sent to it`;
  }

  /** A round's last scrape follows the one before so closely that steps of a second miss that one. */
  get momentsBeforeLastScrapes(): number[] {
    return [...this.scrapeWriters.values()].map(({ lastEpochMs }) => lastEpochMs - 1);
  }

  beginRound(number: number, startEpochMs: number, events: readonly TimedEvent[]): void {
    this.round = { number, startEpochMs };
    this.marks = [
      { kind: "round", event: `round ${number}`, atMs: 0 },
      ...events.flatMap(({ kind, label, startMs, endMs }) => [
        { kind, event: label, atMs: startMs },
        ...(endMs > startMs ? [{ kind, event: `end of ${label}`, atMs: endMs }] : []),
      ]),
    ].sort((a, b) => a.atMs - b.atMs);
    this.publish(0, []);
  }

  /** `processes` is what the system says of each launched process at that moment, and `faults` whether each is on. */
  addUpdate(
    update: LoadUpdate,
    processes: ReadonlyMap<string, readonly SampleNow[]>,
    faults: ReadonlyMap<string, boolean>,
  ): void {
    this.totals.add(update);
    const usage = [...processes].flatMap(([source, samples]) =>
      samples.map(({ unit, value }) =>
        gauge(RUN_METRICS[unit === "bytes" ? "processMemory" : "processCpu"], value, { source }),
      ),
    );
    const states = [...faults].map(([fault, isOn]) =>
      gauge(RUN_METRICS.faultActive, Number(isOn), { fault }),
    );
    this.publish(update.endMs, [...generatorGauges(update), ...usage, ...states]);
  }

  addDependency(second: DependencySecond): void {
    const { dependency } = second;
    const metrics =
      this.dependencies.get(dependency) ?? new DependencyMetrics(dependency, this.newWriter());
    this.dependencies.set(dependency, metrics);
    metrics.add(second);
  }

  /** `exposition` is undefined if the scrape failed. */
  addScrape(source: string, exposition: Exposition | undefined): void {
    if (exposition) this.silent.delete(source);
    else this.silent.add(source);
    if (!this.queue || !exposition) return;
    for (const [name, type] of exposition.types) this.types.set(name, type);
    const writer =
      this.scrapeWriters.get(source) ??
      new SeriesWriter(
        this.queue,
        { ...this.labels, source },
        MAX_SERIES_PER_ENDPOINT,
        this.recentSamples,
      );
    this.scrapeWriters.set(source, writer);
    const points = [...exposition].flatMap(([name, samples]) =>
      samples.map((sample) => ({ name, ...sample })),
    );
    writer.write(points, Date.now());
  }

  /** Without stale markers, Prometheus would show the last values for five more minutes. */
  endRound(): void {
    this.gauges = [];
    for (const writer of [this.ownWriter, ...this.scrapeWriters.values()])
      writer?.write([], Date.now());
    for (const dependency of this.dependencies.values()) dependency.endRound();
  }

  private get ownPoints(): Point[] {
    return [...this.totals.points, ...this.gauges];
  }

  private newWriter(): SeriesWriter | undefined {
    return this.queue && new SeriesWriter(this.queue, this.labels, undefined, this.recentSamples);
  }

  /** The sources that had more than is sent. The generator's labels may hold a very long path. */
  private get overflowed(): string[] {
    return [["the generator", this.ownWriter] as const, ...this.scrapeWriters]
      .filter(([, writer]) => writer?.hasOverflowed)
      .map(([source]) => source);
  }

  private publish(atMs: number, gauges: Point[]): void {
    const { number, startEpochMs } = this.round;
    const due = this.marks.splice(0, this.marks.findLastIndex((mark) => mark.atMs <= atMs) + 1);
    // Several of one name within a second are one series.
    const marks = new Map(due.map((mark) => [mark.event, mark]));
    this.gauges = [
      gauge(RUN_METRICS.round, number),
      ...gauges,
      ...[...marks.values()].map(({ atMs, ...labels }) =>
        gauge(RUN_METRICS.mark, (startEpochMs + atMs) / 1000, labels),
      ),
    ];
    this.ownWriter?.write(this.ownPoints, startEpochMs + atMs);
  }
}
