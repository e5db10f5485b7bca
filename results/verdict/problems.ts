// Why a run has no verdict. Logic reads a problem's code and data; only this file words it.
import { formatCount, formatQuantity } from "../../common/quantities.js";
import { failuresByKind, mergeCounts } from "../aggregate/counts.js";
import { asSentence, causeOf, countOf, diagnosticsOf } from "../aggregate/diagnostics.js";
import type { Counts, Diagnostic, Result, Skipped, Variant } from "../schema/result.js";
import { describeSkipped } from "./skipped.js";

/** How late requests were sent, and how late they may be. A few arrivals are judged by the latest. */
export type Lateness =
  | { maxMs: number; limitMs: number }
  | { p50Ms: number; p99Ms: number; p50LimitMs: number; p99LimitMs: number };

export type ScheduleProblem = (
  | { code: "late"; lateness: Lateness }
  | { code: "saturated"; fraction: number }
  | { code: "paused"; pausedMs: number; hasFlows?: boolean }
  | { code: "late-start"; lateMs: number }
) & {
  /** The first worker that had such a problem, and how many others had one. */
  worker?: { name: string; others: number };
};

export type Problem =
  | ScheduleProblem
  | { code: keyof typeof WITHOUT_DATA }
  /** A server or a worker failed. `cause` is its error's message. */
  | { code: "failed"; cause: string }
  | { code: "skipped"; skipped: readonly Skipped[] }
  | { code: "unusable-baseline" | "different-baseline"; reason: string }
  | { code: "scenario-error"; diagnostic: Diagnostic }
  | { code: "workers-late"; lateness: Lateness }
  | { code: "stalled"; count: number }
  | { code: "proxy-saturated"; dependency: string }
  | { code: "held-by-code"; fraction: number }
  | { code: "no-flow-ended"; stream: string; cutOff: number }
  /** No request was sent, since the flows failed first. */
  | { code: "flow-fault"; diagnostic: Diagnostic }
  | { code: "no-response" | "no-success"; variant: Variant }
  | { code: "failed-rounds"; failed: readonly Counts[]; rounds: number };

const WITHOUT_DATA = {
  unfinished:
    "The run is unfinished: it was killed, ended in an error or could not save its result, or it is still going. These figures are from its last checkpoint.",
  interrupted: "The run was interrupted, so its figures are partial.",
  "stopped-early": "The run stopped early, so its figures are partial.",
  "nothing-sent": "No request was sent. Raise the rate or the duration.",
  "out-of-descriptors":
    "The generator ran out of file descriptors. Raise the limit with `ulimit -n`, or use fewer connections.",
  "out-of-ports":
    "The generator ran out of local ports. Keep connections alive, or lower the rate.",
  "unopened-slow-clients":
    "The generator could not open all its slow clients. Raise the limit with `ulimit -n`, or use fewer.",
  "bad-message":
    "A gRPC message did not fit its type once its template was filled in. Check the values against the .proto file.",
  function:
    "A function of the scenario's module threw, or did not return text. See why with proofload run --dry-run. If that passes, the module fails when a load thread imports it again: move its one-off work into the default function.",
};

const NO_RESPONSE_FIXES: Record<string, string> = {
  tls: "If it wants a client certificate, give --cert and --key.",
  "no-events": "Check that this address sends a stream of events, and how soon.",
  proxy: "Check the proxy's credentials, and that it allows this host.",
};

const duration = (durationMs: number): string => formatQuantity(durationMs, "duration");

/** Such as `5 × reset, 1 × status 500`. */
export function listFailureCounts(counts: Counts): string {
  return [...failuresByKind(counts)]
    .map(([kind, count]) => `${formatQuantity(count, "number")} × ${kind}`)
    .join(", ");
}

function describeLateness(late: Lateness): string {
  return "maxMs" in late
    ? `up to ${duration(late.maxMs)} late, where the limit is ${duration(late.limitMs)}`
    : `${duration(late.p50Ms)} late at the median and ${duration(late.p99Ms)} at p99, where the limits are ${duration(late.p50LimitMs)} and ${duration(late.p99LimitMs)}`;
}

function describeSchedule(problem: ScheduleProblem, overloadFix?: string): string {
  const { worker } = problem;
  const who = worker ? `Worker ${worker.name}` : "The generator";
  const others = worker?.others
    ? ` ${formatCount(worker.others, "other worker")} fell behind too.`
    : "";
  if (problem.code === "late-start")
    return `${who} started ${duration(problem.lateMs)} late. Give it a core of its own, and a faster connection to Redis.${others}`;
  if (problem.code === "paused")
    return `${who} stood still for ${duration(problem.pausedMs)}, which would count as the server's latency. Give it a core of its own${problem.hasFlows ? ", and keep long computations out of flow functions" : ""}.${others}`;
  const how =
    problem.code === "late"
      ? `it was ${describeLateness(problem.lateness)}`
      : `for ${formatQuantity(problem.fraction, "share")} of the run it was fully busy while requests waited to be sent`;
  const usualFix = worker
    ? "Lower the rate, or add workers or --threads."
    : "Lower the rate, or give the generator more cores and --threads. If other work shares the machine, stop that first.";
  return `${who} could not keep its schedule: ${how}. ${overloadFix ?? usualFix}${others}`;
}

function describeNoResponse(variant: Variant): string {
  const [commonest = ""] = failuresByKind(variant).keys();
  const cause = diagnosticsOf(variant).find(
    ({ failure, detail }) => failure === commonest && detail !== "",
  );
  const fix = cause
    ? asSentence(causeOf(cause))
    : (NO_RESPONSE_FIXES[commonest] ?? "Check the address, the protocol and the timeout.");
  const lacking = commonest === "no-events" ? "event" : "response";
  return `Not one ${lacking} came from ${variant.target}: ${listFailureCounts(variant)}. ${fix}`;
}

/** `overloadFix` replaces the advice for an overloaded generator, in a command that has other flags. */
export function describeProblem(problem: Problem, overloadFix?: string): string {
  switch (problem.code) {
    case "late":
    case "saturated":
    case "paused":
    case "late-start":
      return describeSchedule(problem, overloadFix);
    case "failed":
      return problem.cause;
    case "skipped":
      return describeSkipped(problem.skipped);
    case "unusable-baseline":
      return `The two results cannot be compared: ${problem.reason}. Use another baseline.`;
    case "different-baseline":
      return `The two results cannot be compared: ${problem.reason}. Measure both in the same way, or add --force.`;
    case "scenario-error":
      return `In ${problem.diagnostic.request}, ${causeOf(problem.diagnostic)}.`;
    case "workers-late":
      return `The workers were ${describeLateness(problem.lateness)}. Give each a core of its own.`;
    case "stalled":
      return `The generator read ${formatCount(problem.count, "response")} too late to tell whether the server met the timeout. Give it a core of its own, or raise the timeout.`;
    case "proxy-saturated":
      return `The proxy of ${problem.dependency} was fully busy, so it delayed the traffic by itself. Lower the rate, or give proofload more cores.`;
    case "held-by-code":
      return `${formatQuantity(problem.fraction, "share")} of the responses came while a flow function was computing, so their latency is not known. Make the functions compute less, or spread the users over more --threads.`;
    case "no-flow-ended":
      return `No flow of ${problem.stream} ever ended: ${formatCount(problem.cutOff, "flow")} had to be cut off when the grace period was over. Look for a loop that never ends or, if a flow takes so long, raise grace.`;
    case "flow-fault":
      return `No request was sent. ${asSentence(`${countOf(problem.diagnostic)}: ${causeOf(problem.diagnostic)}`)}`;
    case "no-response":
      return describeNoResponse(problem.variant);
    case "no-success":
      return `Every request failed (${listFailureCounts(problem.variant)}), so there is nothing to compare. Check the path, the method and the headers.`;
    case "failed-rounds":
      return `Every request failed in ${problem.failed.length} of ${formatCount(problem.rounds, "round")} (${listFailureCounts(mergeCounts(problem.failed))}). Find out why the server sometimes stops working.`;
    default:
      return WITHOUT_DATA[problem.code];
  }
}

/** Takes worded problems. The finding has only the first line, since a server's output may follow. */
export function noVerdict(problems: string[]): Pick<Result, "verdict" | "finding" | "problems"> {
  return { verdict: "invalid", finding: `No verdict. ${problems[0]?.split("\n")[0]}`, problems };
}
