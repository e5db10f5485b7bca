import { errorRate, sum } from "./counts.js";
import { formatQuantity } from "./quantities.js";
import type { CapacityStep, Result, Round } from "./result.js";
import { generatorProblems, NOTABLE_BUSY_SHARE } from "./validity.js";

const TOLERATED_SHORTFALL = 0.01;
/** Requests that may land on either side of the half's start and end. */
const TOLERATED_AT_THE_EDGES = 2;
/** Of the count of random arrivals. */
const TOLERATED_DEVIATIONS = 3;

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
  const chance = isRandom ? TOLERATED_DEVIATIONS * Math.sqrt(expected) : TOLERATED_AT_THE_EDGES;
  if (expected - answered <= TOLERATED_SHORTFALL * expected + chance) return undefined;
  return `It fell behind, answering ${formatQuantity((1000 * answered) / restMs, "rate")}.`;
}

/** Whether a run at one rate held and, if not, whose limit that was. */
export function judgeStep(
  { verdict, finding, problems, variants: [variant] }: Result,
  load: { ratePerSecond: number; isRandom: boolean },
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
  // A generator that is flat out reads answers late, which looks just like a slow server.
  return generatorBusyShare > NOTABLE_BUSY_SHARE
    ? step("generator", `The generator was ${formatQuantity(generatorBusyShare, "share")} busy.`)
    : step("server", reason);
}
