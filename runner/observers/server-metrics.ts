import { MetricsWatch } from "../../collectors/metrics-watch.js";
import { InputError, suggest } from "../../common/input-error.js";
import { formatCount } from "../../common/quantities.js";
import { tlsOptionsOf } from "../../load/wire/dialer.js";
import { UnreachableError } from "../../load/wire/endpoint.js";
import { sum } from "../../results/aggregate/counts.js";
import type { LoadUpdate } from "../../results/schema/load-update.js";
import type { Round } from "../../results/schema/result.js";
import { isInCriteria } from "../../scenarios/rules/observe-rules.js";
import type { Launched } from "../../targets/launchers/launched.js";
import { isOfNow, type LoadEnd, type ObservedRound, type Observer } from "./observer.js";

/** Scrapes a variant's metrics endpoints each second. */
export class ServerMetricsObserver implements Observer {
  readonly warnings: string[] = [];
  private readonly endpoints = new Map<string, MetricsWatch>();
  private totals: Round["observed"] = {};
  private scraping: Promise<unknown> | undefined;
  private startEpochMs = 0;

  constructor(private readonly observed: ObservedRound) {}

  async begin(server: Launched): Promise<void> {
    const addresses = { ...server.metricsUrls, ...this.observed.log.variant.metrics };
    for (const [source, address] of Object.entries(addresses))
      await this.watch(source, address, server);
  }

  onStart(epochMs: number): void {
    this.startEpochMs = epochMs;
  }

  onUpdate(update: LoadUpdate): void {
    if (!isOfNow(update, this.startEpochMs)) return;
    // Overlapping scrapes could come back out of order and look like a counter reset.
    this.scraping ??= Promise.all(
      [...this.endpoints].map(async ([source, watch]) =>
        this.observed.roundLog.addSamples(source, update.second, await watch.sample()),
      ),
    ).finally(() => {
      this.scraping = undefined;
    });
  }

  async end({ exit }: LoadEnd): Promise<void> {
    const { log, round } = this.observed;
    const watches = [...this.endpoints.values()];
    await this.scraping;
    this.totals = Object.assign({}, ...(await Promise.all(watches.map((watch) => watch.end()))));
    this.warnings.push(...watches.flatMap((watch) => watch.warnings));
    const missed = sum(watches, (watch) => watch.missedScrapes);
    if (missed === 0 || exit) return;
    this.warnings.push(
      `${formatCount(missed, "scrape")} of ${log.variant.name} failed in round ${round}, so its server metrics have gaps.`,
    );
  }

  figures(): Pick<Round, "observed"> {
    return { observed: this.totals };
  }

  async close(): Promise<void> {
    await Promise.all([...this.endpoints.values()].map((watch) => watch.close()));
  }

  /** Takes the baseline. Throws if a threshold needs a metric that the endpoint lacks. */
  private async watch(source: string, address: string, server: Launched): Promise<void> {
    const { Scraper } = await import("../../collectors/scrape.js");
    const { scenario, log, telemetry } = this.observed;
    const { name, socketPath } = log.variant;
    const url = new URL(address, server.url);
    const observations = scenario.observations.filter(({ from }) => from === source);
    // A path is on the variant itself, and is reached the way the load reaches it.
    const route = address.startsWith("/") && { socketPath, servername: scenario.tls.serverName };
    const connect = { ...tlsOptionsOf(scenario.tls), ...route };
    const scraper = new Scraper({ url, connect }, (exposition) =>
      telemetry.metricsOf(name)?.addScrape(source, exposition),
    );
    const watch = new MetricsWatch(scraper, observations);
    this.endpoints.set(source, watch);
    const offered = await watch.begin().catch((error: Error) => {
      if (error instanceof InputError) throw error;
      throw new UnreachableError(
        `Cannot scrape ${url}: ${error.message}. Check the variant's metrics.`,
      );
    });
    const missing = observations.find(
      (each) => !offered.includes(each.metric) && isInCriteria(scenario.claims, name, each.name),
    );
    if (missing) {
      throw new InputError(
        `${missing.place}: the ${source} of "${name}" exposes no ${missing.metric}. ${suggest(missing.metric, offered)}`,
      );
    }
  }
}
