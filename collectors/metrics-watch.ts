import type { Unit } from "../results/quantities.js";
import { type Exposition, totalOf } from "./exposition.js";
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
  last: number | undefined;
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

/** Follows one endpoint through a round: the server's health, and what the scenario observes. */
export class MetricsWatch {
  missedScrapes = 0;
  private readonly observed: Watched[];
  private readonly watched: Watched[];
  private scrapedAtMs = 0;

  constructor(
    private readonly scraper: Scraper,
    observations: readonly Observation[],
  ) {
    const fresh = { last: undefined, taken: Number.NEGATIVE_INFINITY };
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

  /** Without the last scrape every figure could be too low, so then there are none. */
  async end(): Promise<Record<string, number>> {
    const exposition = await this.tryScrape(EDGE_TIMEOUT_MS);
    if (!exposition) return {};
    this.absorb(exposition);
    const present = this.observed.filter(({ metric }) => exposition.has(metric));
    return Object.fromEntries(present.map(({ name, taken }) => [name, taken]));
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
      const { name, unit, scale, last = 0 } = watched;
      const value = totalOf(exposition, watched.metric, watched.labels);
      if (value === undefined) return [];
      watched.last = value;
      if (watched.take === "peak") {
        watched.taken = Math.max(watched.taken, value);
        return { name, unit, value: value * scale };
      }
      // A counter that fell has started again from zero.
      const increase = isBaseline ? 0 : value < last ? value : value - last;
      watched.taken = Math.max(watched.taken, 0) + increase;
      return { name, unit, value: increase / elapsedSeconds };
    });
  }
}
