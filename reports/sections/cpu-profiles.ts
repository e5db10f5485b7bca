import { formatCount } from "../../common/quantities.js";
import {
  type FunctionChange,
  functionChanges,
  hottestFunctions,
} from "../../results/profiles/function-changes.js";
import type { Frame, Result } from "../../results/schema/result.js";
import { formatCpuChange, formatCpuMs } from "../model/cpu-time.js";
import type { FlameGraph } from "../model/flame-graph.js";
import type { Medium, Section } from "../model/section.js";
import { NO_FIGURE, type TextTable } from "../model/table.js";
import { flameGraphOf, type ProfiledVariant, placeOf } from "./flame-graph.js";

const MAX_ROWS: Record<Medium, number> = { text: 5, page: 8 };

const functionLabel = (frame: Frame): string =>
  frame.file ? `${frame.name} (${placeOf(frame)})` : frame.name;

function interval(
  { lowMs, highMs }: Pick<FunctionChange, "lowMs" | "highMs">,
  format: (timeMs: number) => string,
): string {
  if (lowMs === null || highMs === null) return NO_FIGURE;
  return `${format(lowMs).replace(" ms", "")} to ${format(highMs)}`;
}

const source = ({ profile }: ProfiledVariant): string =>
  `from ${formatCount(profile.requests.length, "profiled round")}`;

function hottestTable(variant: ProfiledVariant, ofVariant: string, maxRows: number): TextTable {
  const functions = hottestFunctions(variant.profile).slice(0, maxRows);
  return {
    title: `Hottest functions${ofVariant}, ${source(variant)}`,
    head: ["CPU per request", "interval", "function"],
    rows: functions.map((each) => [
      formatCpuMs(each.ms),
      interval(each, formatCpuMs),
      functionLabel(each.frame),
    ]),
    wordColumns: [2],
  };
}

function changesTable(
  baseline: ProfiledVariant,
  candidate: ProfiledVariant,
  maxRows: number,
): TextTable {
  const changes = functionChanges(baseline.profile, candidate.profile).slice(0, maxRows);
  return {
    title: `Largest changes in CPU per request, ${source(candidate)}`,
    head: [baseline.name, candidate.name, "change", "interval", "function"],
    rows: changes.map((each) => [
      formatCpuMs(each.beforeMs),
      formatCpuMs(each.afterMs),
      formatCpuChange(each.changeMs),
      interval(each, formatCpuChange),
      functionLabel(each.frame),
    ]),
    wordColumns: [4],
  };
}

export function cpuProfilesSection(
  { variants, explanation }: Result,
  medium: Medium,
): Section | undefined {
  const profiled = variants.flatMap(({ name, cpuProfile: profile }) =>
    profile?.calls.some(({ selfMs }) => selfMs.some(Boolean)) ? { name, profile } : [],
  );
  const [first, ...others] = profiled;
  if (!first) return undefined;
  const isCompared = first.name === variants[0]?.name && others.length > 0;
  const ofVariant = ({ name }: ProfiledVariant): string =>
    variants.length > 1 ? ` of ${name}` : "";
  const tables = isCompared
    ? others.map((each) => changesTable(first, each, MAX_ROWS[medium]))
    : profiled.map((each) => hottestTable(each, ofVariant(each), MAX_ROWS[medium]));
  const drawn = (): FlameGraph[] =>
    isCompared
      ? others.map((each) =>
          flameGraphOf(`Flame graph of ${each.name} against ${first.name}`, [first, each]),
        )
      : profiled.map((each) => flameGraphOf(`Flame graph${ofVariant(each)}`, [each]));
  return {
    id: "cpu-profiles",
    heading: "CPU profile",
    content: { kind: "tables", tables, flameGraphs: medium === "page" ? drawn() : [] },
    note: `In the table, each of your own functions includes the libraries that it calls, but not your other functions. Each interval has 95% confidence${isCompared ? ", and a change whose interval includes 0 may be noise" : ""}. Profiled rounds are not judged.`,
    repeatsExplanation: isCompared && explanation?.function !== undefined,
  };
}
