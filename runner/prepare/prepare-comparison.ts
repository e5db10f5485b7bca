import { InputError } from "../../common/input-error.js";
import { FEWEST_ROUNDS_TO_PASS } from "../../results/compare/looks.js";
import { describeSkipped } from "../../results/verdict/skipped.js";
import { findScenario, looksLikeUrl } from "../../scenarios/catalogue.js";
import { applyOverrides } from "../../scenarios/overrides/overrides.js";
import { withDefaultDuration } from "../../scenarios/rules/traffic-rules.js";
import { mapIn, type PlainMap } from "../../scenarios/source/source.js";
import { mostRoundsOf, planBudget } from "../sequential/time-budget.js";
import { type LoadOptions, prepareScenario } from "./prepare-scenario.js";
import type { LoadedScenario, LoadedVariant } from "./prepared-scenario.js";
import { guardResultSize, mostStorableRounds } from "./size-guard.js";

// Many short rounds settle more than a few long ones, since a restart is part of the noise.
const ROUND_DURATION = "2500ms";
const WARMUP = "1s";
/** A server that takes longer than this fraction of the budget to start leaves no time for rounds. */
const READY_FRACTION = 0.3;

/** Gives the scenario as many rounds as its time holds, and its servers time to start. */
function withBudget(
  scenario: LoadedScenario,
  { warmup, variants }: PlainMap,
  maxTime: string | undefined,
): LoadedScenario {
  const budget = planBudget(scenario, maxTime, warmup !== undefined);
  guardResultSize({ ...scenario, rounds: FEWEST_ROUNDS_TO_PASS });
  const patient = scenario.variants.map((variant): LoadedVariant => {
    const { server, name } = variant;
    if (!("readyTimeoutMs" in server) || mapIn(mapIn(variants)[name]).readyTimeout) return variant;
    const readyTimeoutMs = Math.max(server.readyTimeoutMs, READY_FRACTION * budget.maxTimeMs);
    return { ...variant, server: { ...server, readyTimeoutMs } };
  });
  const rounds = Math.min(mostRoundsOf(budget), mostStorableRounds(scenario));
  const { rounds: _, ...definition } = scenario.definition;
  return { ...scenario, variants: patient, rounds, budget, definition };
}

/** As `loadScenario`, but gated, and by default with rounds until there is a verdict. The subject may be left out. */
export async function loadComparison(
  subject: string | PlainMap | undefined,
  options: LoadOptions = {},
): Promise<LoadedScenario> {
  const namesBoth = options.baseline !== undefined && options.candidate !== undefined;
  if (typeof subject === "string" ? looksLikeUrl(subject) : !subject && !namesBoth) {
    throw new InputError(
      "A comparison needs two servers. Give --baseline and --candidate, each a URL, a command or image:name, or --base and --start, or a scenario with several variants.",
    );
  }
  const found = await findScenario(subject ?? { name: "comparison", traffic: [{}] });
  const source = applyOverrides(found, options);
  const data = { warmup: WARMUP, compare: {}, ...withDefaultDuration(source.data, ROUND_DURATION) };
  const scenario = await prepareScenario({ ...source, data }, options);
  if (options.profile === undefined) scenario.profile = "on-regression";
  if (scenario.variants.length + scenario.skipped.length < 2) {
    throw new InputError(
      `${source.placeOf(["variants"])}: one variant has nothing to be compared with. Give --baseline and --candidate.`,
    );
  }
  if (scenario.skipped.length > 0)
    throw new InputError(`A comparison needs every variant. ${describeSkipped(scenario.skipped)}`);
  if (options.rounds === undefined) {
    const isFixed = scenario.rounds > 1 && options.maxTime === undefined;
    return isFixed ? scenario : withBudget(scenario, source.data, options.maxTime);
  }
  if (options.maxTime !== undefined) {
    throw new InputError(
      "--max-time limits how many rounds are added, and --rounds fixes their number. Give one of them.",
    );
  }
  if (scenario.rounds > 1) return scenario;
  throw new InputError(
    "--rounds: one round gives no confidence interval. Use at least 2; 6 or more is better.",
  );
}
