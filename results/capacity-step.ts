import { errorRate, sum } from "./counts.js";
import { formatCount, formatQuantity } from "./quantities.js";
import type { CapacityStep, Figures, Result, Round, Variant } from "./result.js";
import { generatorProblems, NOTABLE_BUSY_SHARE } from "./validity.js";

const TOLERATED_SHORTFALL = 0.01;
/** Requests that may land on either side of the half's start and end. */
const TOLERATED_AT_THE_EDGES = 2;
/** Of the count of random arrivals. */
const TOLERATED_DEVIATIONS = 3;
/** Below all of them, since most answers are slower than the quickest. */
const CRAMPED_SHARE_OF_SLOTS = 0.7;
const FELL_BEHIND = "It fell behind";

export interface StepLoad {
  ratePerSecond: number;
  isRandom: boolean;
  /** How many arrivals the connections can carry at once. */
  slots: number;
}

const requestsOf = ({ streams }: Pick<Variant, "streams">): Figures[] =>
  streams.flatMap(({ namedRequests }) => namedRequests);

/** How long an arrival takes over all its requests. */
function arrivalMs(variant: Variant, statistic: "min" | "p99"): number {
  return sum(requestsOf(variant), ({ okLatencyMs }) => okLatencyMs?.[statistic] ?? 0);
}

/**
 * A backlog can grow for longer than a step before it breaks a threshold. It shows at once in the
 * answers of the step's second half, which a latency that is long but steady does not thin.
 */
function fallingBehind(round: Round, isRandom: boolean): string | undefined {
  const { windowMs, timeline, inWindow, requests } = round;
  const firstHalf = timeline.filter((point) => point.startMs + point.durationMs <= windowMs / 2);
  const restMs = windowMs - sum(firstHalf, (point) => point.durationMs);
  if (firstHalf.length === 0) return undefined;
  const expected = (requests.ok * restMs) / windowMs;
  const answered = inWindow.ok - sum(firstHalf, (point) => point.ok);
  // The requests of one arrival come together, so chance moves them together.
  const perArrival = Math.max(1, requestsOf(round).length);
  const chance = isRandom
    ? TOLERATED_DEVIATIONS * Math.sqrt(expected * perArrival)
    : TOLERATED_AT_THE_EDGES * perArrival;
  if (expected - answered <= TOLERATED_SHORTFALL * expected + chance) return undefined;
  return `${FELL_BEHIND}, answering ${formatQuantity((1000 * answered) / restMs, "rate")}.`;
}

/** Answers that take over half a step look like a backlog. This is a step that tells them apart. */
export function longerStepMs(
  { variants: [variant] }: Result,
  step: CapacityStep,
): number | undefined {
  if (!variant || !step.reason?.startsWith(FELL_BEHIND)) return undefined;
  const seconds = Math.ceil(arrivalMs(variant, "p99") / 1000);
  return 2000 * seconds > variant.windowMs ? 2000 * (seconds + 1) : undefined;
}

/** A slow server also fills the connections. They are at fault if even its quickest answers would. */
function tooFewConnections(
  variant: Variant,
  { ratePerSecond, slots }: StepLoad,
): string | undefined {
  const needed = (ratePerSecond * arrivalMs(variant, "min")) / 1000;
  if (variant.generator.waitedForConnection === 0 || needed < CRAMPED_SHARE_OF_SLOTS * slots)
    return undefined;
  return `Its connections carry only ${formatCount(slots, "request")} at once, which is too few for that rate. Raise --connections.`;
}

/** Whether a run at one rate held and, if not, whose limit that was. */
export function judgeStep(
  { verdict, finding, problems, variants: [variant] }: Result,
  load: StepLoad,
): CapacityStep {
  const round = variant?.rounds[0];
  const { busyMs = 0, elapsedMs = 0 } = variant?.generator ?? {};
  const generatorBusyShare = busyMs / Math.max(1, elapsedMs);
  const step = (outcome: CapacityStep["outcome"], reason: string | null): CapacityStep => ({
    ratePerSecond: load.ratePerSecond,
    outcome,
    reason,
    goodputPerSecond: variant?.goodputPerSecond ?? null,
    errorRate: variant ? errorRate(variant) : null,
    latencyMs: variant?.latencyMs ?? null,
    generatorBusyShare,
  });
  const [ownProblem] = variant ? generatorProblems(variant) : [];
  if (ownProblem) return step("generator", ownProblem);
  const reason =
    verdict === "pass"
      ? round && fallingBehind(round, load.isRandom)
      : (problems[0]?.split("\n")[0] ?? finding);
  if (reason === undefined) return step("held", null);
  const cramped = variant && tooFewConnections(variant, load);
  if (cramped) return step("generator", cramped);
  // A generator that is flat out reads answers late, which looks just like a slow server.
  return generatorBusyShare > NOTABLE_BUSY_SHARE
    ? step("generator", `The generator was ${formatQuantity(generatorBusyShare, "share")} busy.`)
    : step("server", reason);
}
