import type { Unit } from "../../common/quantities.js";
import type {
  Figures,
  FlowFigures,
  Measurements,
  SlowClientFigures,
  WireFigures,
} from "../schema/result.js";

/** Null stands for no data. */
export type Value = number | null;

/** What a stream must do for some figures to exist. */
export type Ability =
  | "flows"
  | "logins"
  | "functions"
  | "events"
  | "retries"
  | "redirects"
  | "polls"
  | "cache"
  | "deliveries"
  | "sequences"
  | "grpc"
  | "http";

export type Wait = "response" | "first event" | "next event";

/** A figure that thresholds and findings can name. `of` is the part of a result that has it. */
export type Metric = { unit: Unit } & (
  | {
      of: "requests";
      read: (figures: Figures) => Value;
      latencyOfAllAt?: number;
      /** For a percentile of some kind of latency: which, and how many samples it rests on. */
      percentile?: number;
      samples?: (figures: Figures) => number;
      /** Whether the true figure may be higher than this one, because waits were cut short. */
      isLowerBound?: (value: number, figures: Figures) => boolean;
      /** For a time of whole flows or logins: theirs, in place of the requests'. */
      timed?: (figures: Figures) => FlowFigures | undefined;
      /** For a limit on time: what is waited for. */
      waitsFor?: Wait;
      /** For a count or a fraction of outcomes: whether it includes this kind, such as `status 503`, `timeout` or `ok`. */
      includes?: (outcome: string) => boolean;
      needs?: Ability;
    }
  | { of: "wire"; read: (wire: WireFigures) => Value; needs?: "tls" }
  | { of: "slow clients"; read: (figures: SlowClientFigures) => Value }
  | {
      of: "variant";
      read: (variant: Measurements) => Value;
      needs?: "process" | "disturbance" | "dependency" | "exit";
    }
);

export type RequestMetric = Extract<Metric, { of: "requests" }>;

export const isFailure = (outcome: string): boolean => outcome !== "ok";

/** p99.9 and p999 are the same. The mean, like the maximum, rests on every sample. */
export function percentileOf(name: string): number | undefined {
  if (name === "min") return 0;
  if (name === "max" || name === "mean" || name === "p100") return 100;
  if (/^p9{3,5}$/.test(name)) return Number(`99.${name.slice(3)}`);
  return /^p\d{1,2}(\.\d{1,4})?$/.test(name) ? Number(name.slice(1)) : undefined;
}
