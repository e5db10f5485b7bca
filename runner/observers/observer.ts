import type { DependencySecond } from "../../collectors/prometheus/dependency-metrics.js";
import type { ExportListener } from "../../collectors/traces/otlp-receiver.js";
import { epochMsAt } from "../../load/clock.js";
import type { RoundLog, SampleNow } from "../../results/aggregate/round-log.js";
import type { Disturbance } from "../../results/faults/episodes.js";
import { coversWholeSecond, type LoadUpdate } from "../../results/schema/load-update.js";
import type { Exit, Round } from "../../results/schema/result.js";
import type { Launched } from "../../targets/launchers/launched.js";
import type { LoadedScenario } from "../prepare/prepared-scenario.js";
import type { VariantLog } from "../round/variant-log.js";
import type { Telemetry } from "../stack/telemetry.js";

/** Why load is sent. Only the figures of judged load are stored. */
export type RoundPurpose = "warm-up" | "judged" | "diagnostic";

/** One variant in one round. */
export interface ObservedRound {
  scenario: LoadedScenario;
  /** Counts from 1. */
  round: number;
  log: VariantLog;
  /** Takes samples for the charts. */
  roundLog: RoundLog;
  telemetry: Telemetry;
  /** CPU and memory of each launched process in the latest update, for the observers that export it. */
  processUsage: Map<string, SampleNow[]>;
}

const MOST_UPDATE_AGE_MS = 2500;

/** Whether a sample taken now belongs to the update's second. Workers deliver old updates after a break in Redis. */
export const isOfNow = (update: LoadUpdate, startEpochMs: number): boolean =>
  coversWholeSecond(update) &&
  epochMsAt(performance.now()) - startEpochMs - update.endMs < MOST_UPDATE_AGE_MS;

export interface LoadEnd {
  startEpochMs: number;
  /** Set if a signal asked the server to exit. */
  exit: Exit | undefined;
  signal: AbortSignal;
}

/**
 * Watches one variant through one round. It is created before the server is launched, and its
 * methods are called in the order in which they stand here.
 */
export interface Observer {
  /** The load whose updates it gets. By default only the judged load. */
  readonly purposes?: readonly RoundPurpose[];
  /** Gets the spans that the launched server exports. */
  readonly spanListener?: ExportListener;
  /** Takes baselines, after the warm-up. If it throws, the run ends. */
  begin?(server: Launched): Promise<void> | void;
  /** The judged load starts at this time. */
  onStart?(epochMs: number): void;
  /** Comes once a second, and once more for the rest of the last second. `faults` are those that have begun. */
  onUpdate?(update: LoadUpdate, purpose: RoundPurpose, faults: readonly Disturbance[]): void;
  /** Comes from each proxy, at the start of the judged load and after each of its seconds. */
  onDependency?(second: DependencySecond): void;
  /** Takes last readings, once the judged load is over. */
  end?(load: LoadEnd): Promise<void> | void;
  /** Its part of the stored round. Checkpoints ask for it before the end too. */
  figures?(): Partial<Pick<Round, "observed" | "processes">>;
  /** Comes before the server is stopped, also after an error. */
  close?(): Promise<void> | void;
  /** Comes once the server has stopped, also after a crash. */
  afterStop?(server: Launched): void;
  /** Virtual users' values that it has learnt, each with its stand-in, to be kept out of the server's output. */
  readonly userValues?: ReadonlyMap<string, string>;
  /** Read after the server has stopped. */
  readonly warnings?: readonly string[];
}
