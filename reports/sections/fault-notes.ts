// Which requests suffered from a fault, and what less load showed.
import { formatNumber, formatQuantity } from "../../common/quantities.js";
import type { FaultOutcome, LowerLoad } from "../../results/schema/result.js";
import type { VariantRecovery } from "../model/section.js";
import { acrossPhases, shortened, type TextTable } from "../model/table.js";
import { errorsCell, latencyCell, phaseCells } from "./fault-phases.js";

type Request = FaultOutcome["requests"][number];

const MOST_NAMED = 4;
const MOST_NAME_CHARACTERS = 40;
const MOST_ROWS = 20;

const LOWER_LOAD: Record<LowerLoad["outcome"], string> = {
  freed: "freed it, and it then held the full load",
  backlog: "let its dependency work off a backlog",
  "not-freed": "did not free it",
  "fails-again": "freed it, but it failed again at the full load",
  "still-busy": "did not free it, and its dependency was still overloaded",
  timer: "saw it come back, but on a timer",
  unexplained: "saw it come back, which may be only a timer",
};

const UNJUDGED: Record<NonNullable<FaultOutcome["unjudgedBecause"]>, string> = {
  "no-baseline": "no second of successful traffic came before the first fault",
  "not-watched": "under 2 s of traffic followed it",
  "cut-short": "the round was cut short",
};

/** The worst news first. A request that was never put to the test has no fate. */
const FATES = [
  "suffered without needing the dependency",
  "did not recover",
  "suffered",
  "unharmed",
] as const;
type Fate = (typeof FATES)[number];

function fatesOf(request: Request, { state }: FaultOutcome): Fate[] {
  const { suffered, recovered, isBystander, during } = request;
  if (state === "unjudged") return [];
  // After a crash nothing was watched, so only what had gone wrong by then is known.
  const wasWatched = state !== "crashed";
  const isUnwell = wasWatched && !recovered;
  if (!suffered && !isUnwell) return wasWatched && during?.requests ? ["unharmed"] : [];
  const fate = isUnwell ? "did not recover" : "suffered";
  if (!isBystander) return [fate];
  return [FATES[0], ...(isUnwell ? ([fate] as const) : [])];
}

/** With its stream, where several streams have a request of that name. */
function namer({ requests }: FaultOutcome): (request: Request) => string {
  const counts = new Map<string, number>();
  for (const { name } of requests) counts.set(name, (counts.get(name) ?? 0) + 1);
  return ({ stream, name }) =>
    shortened(counts.get(name) === 1 ? name : `${stream}.${name}`, MOST_NAME_CHARACTERS);
}

function describeLowerLoad({ fraction, durationMs, outcome }: LowerLoad): string {
  const [time, part] = [formatQuantity(durationMs, "duration"), formatQuantity(fraction, "share")];
  return `${time} at ${part} ${LOWER_LOAD[outcome]}`;
}

export function notesOn(fault: FaultOutcome): VariantRecovery["notes"] {
  const { requests, lowerLoad, unjudgedBecause } = fault;
  const nameOf = namer(fault);
  const ofRequests = FATES.flatMap((fate) => {
    const names = requests.filter((each) => fatesOf(each, fault).includes(fate)).map(nameOf);
    const more = names.length - MOST_NAMED;
    const text = names.slice(0, MOST_NAMED).join(", ");
    return text
      ? { term: fate, text: more > 0 ? `${text} and ${formatNumber(more)} more` : text }
      : [];
  });
  return [
    ...(unjudgedBecause ? [{ term: "not judged", text: UNJUDGED[unjudgedBecause] }] : []),
    ...ofRequests,
    ...(lowerLoad ? [{ term: "less load", text: describeLowerLoad(lowerLoad) }] : []),
  ];
}

/** Undefined for a lone request, whose figures are the variant's. */
export function requestTable(fault: FaultOutcome, variant: string): TextTable | undefined {
  const { requests } = fault;
  if (requests.length < 2) return undefined;
  const nameOf = namer(fault);
  const rankOf = (request: Request): number =>
    Math.min(FATES.length, ...fatesOf(request, fault).map((fate) => FATES.indexOf(fate)));
  const shown = requests.toSorted((a, b) => rankOf(a) - rankOf(b)).slice(0, MOST_ROWS);
  const cut = `: the worst ${shown.length} of ${formatNumber(requests.length)}`;
  return {
    title: `Requests to ${variant}${shown.length < requests.length ? cut : ""}`,
    head: ["request", "outcome", "errors", "p50", "p99"],
    rows: shown.map((each) => [
      nameOf(each),
      fatesOf(each, fault).join(", and "),
      acrossPhases(phaseCells(each, errorsCell)),
      acrossPhases(phaseCells(each, (phase) => latencyCell("p50", phase))),
      acrossPhases(phaseCells(each, (phase) => latencyCell("p99", phase))),
    ]),
    wordColumns: [0, 1],
  };
}
