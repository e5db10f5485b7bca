import { sum } from "../results/counts.js";
import { suggest } from "../results/input-error.js";
import type { Unit } from "../results/quantities.js";
import { type Exposition, type Sample, samplesMatching } from "./exposition.js";
import { SERVER_METRICS } from "./metric-names.js";
import type { Scraper } from "./scrape.js";

/** A figure to take from a metrics endpoint: a counter's increase or a gauge's peak. */
export interface Observation {
  name: string;
  metric: string;
  labels: Record<string, string>;
  take: "increase" | "peak";
}

export interface SampleNow {
  name: string;
  unit: Unit;
  value: number;
}

interface Watched extends Observation {
  unit: Unit;
  scale: number;
  /** Each series' last value, by its labels. */
  last: Map<string, number>;
  /** NaN once a value was not finite. */
  taken: number;
}

const HEALTH: Omit<Watched, "labels" | "last" | "taken">[] = [
  { name: "requests", metric: SERVER_METRICS.requests, take: "increase", unit: "rate", scale: 1 },
  { name: "in flight", metric: SERVER_METRICS.inFlight, take: "peak", unit: "number", scale: 1 },
  {
    name: "connections",
    metric: SERVER_METRICS.connections,
    take: "peak",
    unit: "number",
    scale: 1,
  },
  {
    name: "event-loop delay",
    metric: SERVER_METRICS.eventLoopDelay,
    take: "peak",
    unit: "duration",
    scale: 1000,
  },
];

const TICK_TIMEOUT_MS = 900;
/** The first and last scrapes decide the totals, so they are waited for longer. */
const EDGE_TIMEOUT_MS = 5000;

/** Series by series, or one that disappears would look like a restart of them all. */
function increaseOf(watched: Watched, samples: readonly Sample[]): number {
  const before = watched.last;
  watched.last = new Map(samples.map(({ labels, value }) => [JSON.stringify(labels), value]));
  return sum([...watched.last], ([series, value]) => {
    const last = before.get(series) ?? 0;
    // A counter that fell has started again from zero.
    return value < last ? value : value - last;
  });
}

/** Follows one endpoint through a round: the server's health, and what the scenario observes. */
export class MetricsWatch {
  missedScrapes = 0;
  /** Why a figure was left out. */
  readonly doubts: string[] = [];
  private readonly observed: Watched[];
  private readonly watched: Watched[];
  private scrapedAtMs = 0;

  constructor(
    private readonly scraper: Scraper,
    observations: readonly Observation[],
  ) {
    const fresh = { last: new Map<string, number>(), taken: Number.NEGATIVE_INFINITY };
    this.observed = observations.map((observation) => ({
      ...observation,
      ...fresh,
      unit: observation.take === "increase" ? "rate" : "number",
      scale: 1,
    }));
    this.watched = [...HEALTH.map((each) => ({ ...each, ...fresh, labels: {} })), ...this.observed];
  }

  /** Takes the baseline, and returns the names of the metrics on offer. */
  async begin(): Promise<string[]> {
    const exposition = await this.scraper.scrape(EDGE_TIMEOUT_MS);
    this.absorb(exposition);
    return [...exposition.keys()];
  }

  async sample(): Promise<SampleNow[]> {
    const exposition = await this.tryScrape(TICK_TIMEOUT_MS);
    return exposition ? this.absorb(exposition) : [];
  }

  /**
   * A figure that could be too low is left out: all of them without the last scrape, and one whose
   * value was not finite or whose filter names a label that the metric does not have.
   */
  async end(): Promise<Record<string, number>> {
    const exposition = await this.tryScrape(EDGE_TIMEOUT_MS);
    if (!exposition) return {};
    this.absorb(exposition);
    const sound = this.observed.filter(({ name, metric, labels, taken }) => {
      const samples = exposition.get(metric);
      const known = new Set(samples?.flatMap((sample) => Object.keys(sample.labels)));
      const unknown =
        samples?.length && Object.keys(labels).find((label) => labels[label] && !known.has(label));
      if (unknown)
        this.doubts.push(
          `${name} has no figure: ${metric} has no label "${unknown}". ${suggest(unknown, [...known])}`,
        );
      else if (Number.isNaN(taken))
        this.doubts.push(`${name} has no figure: ${metric} was not a finite number.`);
      return samples && !unknown && Number.isFinite(taken);
    });
    return Object.fromEntries(sound.map(({ name, taken }) => [name, taken]));
  }

  close(): Promise<void> {
    return this.scraper.close();
  }

  private tryScrape(timeoutMs: number): Promise<Exposition | undefined> {
    return this.scraper.scrape(timeoutMs).catch(() => {
      this.missedScrapes += 1;
      return undefined;
    });
  }

  private absorb(exposition: Exposition): SampleNow[] {
    const isBaseline = this.scrapedAtMs === 0;
    const nowMs = performance.now();
    const elapsedSeconds = (nowMs - this.scrapedAtMs) / 1000;
    this.scrapedAtMs = nowMs;
    return this.watched.flatMap((watched) => {
      const { name, unit, scale } = watched;
      const samples = samplesMatching(exposition, watched.metric, watched.labels)?.map((sample) =>
        Number.isFinite(sample.value) ? sample : { ...sample, value: Number.NaN },
      );
      if (!samples) return [];
      if (watched.take === "peak") {
        const value = sum(samples, (sample) => sample.value);
        watched.taken = Math.max(watched.taken, value);
        return Number.isNaN(value) ? [] : { name, unit, value: value * scale };
      }
      const increase = (isBaseline ? 0 : 1) * increaseOf(watched, samples);
      watched.taken = Math.max(watched.taken, 0) + increase;
      return Number.isNaN(increase) ? [] : { name, unit, value: increase / elapsedSeconds };
    });
  }
}
