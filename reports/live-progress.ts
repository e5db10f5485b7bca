import { formatCount, formatNumber, formatQuantity } from "../common/quantities.js";
import { isInDoubt } from "../results/compare/compare.js";
import { formatChange, formatInterval, formatMargin } from "../results/compare/comparison-words.js";
import { requestsFirst } from "../results/compare/gate-finding.js";
import type { Progress } from "../results/schema/progress.js";
import { shortened } from "./model/table.js";
import { type Colors, printable } from "./terminal-style.js";

const CLEAR_LINE = "\r\x1b[2K";
const BAR_CELLS = 12;
const MOST_FAULT_CHARACTERS = 28;
/** A log gets about this many lines from a round, however long it is. */
const LOGGED_LINES_PER_ROUND = 5;
const SHORT_ROUND_MS = 5000;
const LONGEST_LOG_SILENCE_SECONDS = 60;

const UNJUDGED_PHASES: Partial<Record<Progress["phase"], string>> = {
  "lowering the load": "stuck after a fault, so trying less load, not judged",
  profiling: "profiling the CPU, not judged",
  tracing: "collecting traces, not judged",
};

export interface ProgressOutput {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
}

type Measuring = Extract<Progress, { phase: "measuring" }>;

/** Past the planned time, only the last answers are awaited. */
function clock(elapsedMs: number, plannedMs: number | null): string {
  const seconds = Math.floor(elapsedMs / 1000);
  if (!plannedMs) return `${seconds} s`;
  const planned = Math.ceil(plannedMs / 1000);
  const overtime = seconds > planned ? `, waiting ${seconds - planned} s` : "";
  return `${Math.min(seconds, planned)}/${planned} s${overtime}`;
}

/** Short, since the figures after it must still fit on the line. */
function describeFaults({ faults: [first, ...others] = [] }: Measuring): string {
  if (first === undefined) return "";
  return `[fault: ${shortened(first, MOST_FAULT_CHARACTERS)}${others.length > 0 ? ` +${others.length}` : ""}]`;
}

function figures(progress: Measuring): string {
  const { elapsedMs, plannedMs, ok, failed, events, lastSecond } = progress;
  const { perSecond, p99Ms, slowClientsHeld, users } = lastSecond;
  return [
    clock(elapsedMs, plannedMs),
    printable(describeFaults(progress)),
    users !== undefined && formatCount(users, "user"),
    `${formatNumber(ok)} ok`,
    `${formatNumber(failed)} failed`,
    events > 0 && `${formatNumber(events)} events`,
    formatQuantity(perSecond, "rate"),
    p99Ms !== null && `p99 ${formatQuantity(p99Ms, "duration")}`,
    slowClientsHeld > 0 && `${formatNumber(slowClientsHeld)} slow clients`,
  ]
    .filter(Boolean)
    .join("  ");
}

function bar({ elapsedMs, plannedMs }: Pick<Measuring, "elapsedMs" | "plannedMs">): string {
  if (!plannedMs) return "";
  return `${"█".repeat(Math.min(BAR_CELLS, Math.round((BAR_CELLS * elapsedMs) / plannedMs))).padEnd(BAR_CELLS, "░")} `;
}

/** The interval that the verdict waits for, so that it can be seen to narrow from look to look. */
function describeLook(look: Extract<Progress, { phase: "judged" }>): string {
  const gated = look.comparisons.filter((each) => each.gated);
  const doubts = gated.filter(isInDoubt);
  const regressed = requestsFirst(gated.filter(({ verdict }) => verdict === "regressed"));
  const shown = [...regressed, ...doubts, ...gated].find(({ change }) => change !== null);
  const seconds = `${Math.round(look.elapsedMs / 1000)} s of at most ${Math.round(look.maxTimeMs / 1000)}`;
  const lead = `After ${formatCount(look.round, "round")}, ${seconds}`;
  if (!shown) return `${lead}: nothing can be judged yet`;
  const interval = `${shown.metric} ${formatChange(shown.change ?? 0, shown)} (${formatInterval(shown)}), margin ${formatMargin(shown)}`;
  const state =
    doubts.length > 0 ? `${formatCount(doubts.length, "metric")} in doubt` : "none in doubt";
  return `${lead}: ${interval}; ${regressed.length > 0 ? "regressed" : state}`;
}

function roundLabel({ round, rounds, mayEndSooner }: Progress): string {
  if (mayEndSooner) return round > 0 ? ` (round ${round})` : "";
  return rounds > 1 ? ` (round ${round}/${rounds})` : "";
}

function isWorthLogging(progress: Progress): boolean {
  if (progress.phase === "checking") return progress.elapsedMs === 0;
  if (progress.phase in UNJUDGED_PHASES) return true;
  // A comparison's rounds are summed up at each look, and round 0 is a long one that is only watched.
  if (progress.mayEndSooner && progress.phase !== "measuring")
    return progress.round === 0 && !["starting", "done"].includes(progress.phase);
  if (progress.phase !== "measuring") return ["waiting", "starting"].includes(progress.phase);
  // Where rounds are many and short, the line that starts each is enough.
  if (progress.rounds > 1 && (progress.plannedMs ?? Number.POSITIVE_INFINITY) < SHORT_ROUND_MS)
    return false;
  const everySeconds = Math.ceil((progress.plannedMs || 10_000) / 1000 / LOGGED_LINES_PER_ROUND);
  return (
    Math.floor(progress.elapsedMs / 1000) % Math.min(everySeconds, LONGEST_LOG_SILENCE_SECONDS) ===
    0
  );
}

/** One line that redraws itself on a terminal, and plain lines anywhere else. */
export function showProgress(
  output: ProgressOutput,
  colors: Colors,
  env: NodeJS.ProcessEnv,
): (progress: Progress) => void {
  const redraws = output.isTTY === true && env.TERM !== "dumb";
  let lastFaults = "";
  let lastPhase: Progress["phase"] | undefined;
  return (progress) => {
    if (progress.phase === "judged" || progress.phase === "short of time") {
      const line =
        progress.phase === "judged" ? describeLook(progress) : `warning: ${progress.text}`;
      output.write(`${redraws ? CLEAR_LINE : ""}${printable(line)}\n`);
      return;
    }
    const place = `${progress.scenario} ${progress.variant}${roundLabel(progress)}`;
    const lead = redraws && "plannedMs" in progress ? bar(progress) : "";
    const state =
      lead +
      (progress.phase === "measuring"
        ? figures(progress)
        : (UNJUDGED_PHASES[progress.phase] ?? progress.phase));
    if (!redraws) {
      // A fault's start and end are logged even between the usual lines.
      const faults = progress.phase === "measuring" ? describeFaults(progress) : "";
      const hasChanged = progress.phase === "measuring" && faults !== lastFaults;
      // Less load is tried in several short steps.
      const isRepeated = progress.phase === "lowering the load" && lastPhase === progress.phase;
      [lastFaults, lastPhase] = [faults, progress.phase];
      if (hasChanged || (isWorthLogging(progress) && !isRepeated))
        output.write(`${place}: ${state}\n`);
    } else if (progress.phase === "done") {
      output.write(CLEAR_LINE);
    } else {
      // A line that wrapped could not be cleared.
      const line = `${place}  ${state}`.slice(0, (output.columns || 80) - 1);
      output.write(
        `${CLEAR_LINE}${colors.bold(line.slice(0, place.length))}${line.slice(place.length)}`,
      );
    }
  };
}
