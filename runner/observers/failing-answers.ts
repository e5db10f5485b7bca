import type { LoadUpdate } from "../../results/schema/load-update.js";
import type { Launched } from "../../targets/launchers/launched.js";
import { FailureLog } from "../failures/failure-log.js";
import { lastLinesOf, latestRowValues } from "../failures/last-output.js";
import { toStoredExample } from "../failures/stored-example.js";
import { asSentTo } from "../prepare/prepared-scenario.js";
import type { ObservedRound, Observer } from "./observer.js";

const MOST_KNOWN_VALUES = 5000;

/** Keeps examples of a round's failures, and the last output of a server that failed. */
export class FailureObserver implements Observer {
  private hasFailures = false;
  /** Those of the failed requests' users, which the server may have printed. They are never stored. */
  private readonly values = new Map<string, string>();

  constructor(private readonly observed: ObservedRound) {}

  onUpdate({ streams }: LoadUpdate): void {
    const { scenario, round } = this.observed;
    for (const { name: stream, failingAnswers = [], namedRequests, flows, logins } of streams) {
      const tallies = [...namedRequests.map(({ counts }) => counts.requests), flows, logins];
      this.hasFailures ||= tallies.some((tally) => tally?.failed);
      for (const sampled of failingAnswers) {
        this.failures.add({ stream, ...sampled }, () => toStoredExample(sampled, round, scenario));
        for (const [value, standIn] of sampled.values ?? [])
          if (this.values.size < MOST_KNOWN_VALUES && !this.values.has(value))
            this.values.set(value, standIn);
      }
    }
  }

  afterStop(server: Launched): void {
    const last = server.lastOutput?.();
    if (!last?.text || !(last.hasCrashed || this.hasFailures)) return;
    const { scenario, log } = this.observed;
    const { traffic } = asSentTo(log.variant, scenario);
    const rows = traffic.flatMap((stream, index) =>
      latestRowValues(stream, Number(log.arrivalCounters[index])),
    );
    const usersHaveTokens = traffic.some(
      ({ login, flow, requests = [] }) =>
        login ?? flow ?? (requests.length > 1 || requests.some(({ capture }) => capture)),
    );
    const values = [...this.values, ...rows];
    this.failures.lastOutput = lastLinesOf(scenario.scrub(last.text), values, usersHaveTokens);
  }

  private get failures(): FailureLog {
    const { log } = this.observed;
    log.failures ??= new FailureLog();
    return log.failures;
  }
}
