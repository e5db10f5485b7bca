import type { LoadUpdate } from "../../results/schema/load-update.js";
import type { Launched } from "../../targets/launchers/launched.js";
import { FailureLog } from "../failures/failure-log.js";
import { shownOutputOf } from "../failures/shown-output.js";
import { toStoredExample } from "../failures/stored-example.js";
import type { ObservedRound, Observer } from "./observer.js";

const MOST_KNOWN_VALUES = 5000;

/** Keeps examples of a round's failures, and the last output of a server that failed. */
export class FailureObserver implements Observer {
  private hasFailures = false;
  /** Those of the failed requests' users, which the server may have printed. They are never stored. */
  readonly userValues = new Map<string, string>();

  constructor(private readonly observed: ObservedRound) {}

  onUpdate({ streams }: LoadUpdate): void {
    const { scenario, round } = this.observed;
    for (const { name: stream, failingAnswers = [], namedRequests, flows, logins } of streams) {
      const tallies = [...namedRequests.map(({ counts }) => counts.requests), flows, logins];
      this.hasFailures ||= tallies.some((tally) => tally?.failed);
      for (const sampled of failingAnswers) {
        this.failures.add({ stream, ...sampled }, () => toStoredExample(sampled, round, scenario));
        for (const [value, standIn] of sampled.values ?? [])
          if (this.userValues.size < MOST_KNOWN_VALUES && !this.userValues.has(value))
            this.userValues.set(value, standIn);
      }
    }
  }

  afterStop(server: Launched): void {
    const last = server.lastOutput?.();
    if (!last?.text || !(last.hasCrashed || this.hasFailures)) return;
    this.failures.lastOutput = shownOutputOf(last.text, this.observed, this.userValues);
  }

  private get failures(): FailureLog {
    const { log } = this.observed;
    log.failures ??= new FailureLog();
    return log.failures;
  }
}
