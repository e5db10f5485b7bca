import type { TraceStore } from "../collectors/trace-store.js";
import type { LoadPlan } from "../load/plan.js";
import type { LoadThreads } from "../load/threads/load-threads.js";
import { latencyOfAll, sum } from "../results/counts.js";
import { coversWholeSecond, type LoadUpdate } from "../results/load-update.js";
import type { Progress } from "../results/progress.js";
import { formatCount } from "../results/quantities.js";
import type { Round } from "../results/result.js";
import { countsOf, RoundLog } from "../results/round-log.js";
import type { Launched } from "../targets/launchers/launched.js";
import { launch } from "./launch.js";
import type { LoadedScenario, LoadedVariant } from "./load-scenario.js";
import { planLoad, reachServer } from "./plan-load.js";
import { plannedEndMs, plannedEvents } from "./planned-events.js";
import { ServerWatch } from "./server-watch.js";

/** What a variant has gathered so far. A round that is cut short still adds to it. */
export interface VariantLog {
  variant: LoadedVariant;
  rounds: Round[];
  traces: TraceStore;
  warnings: string[];
  arrivalCounters: BigInt64Array;
}

export interface RoundOrder {
  scenario: LoadedScenario;
  log: VariantLog;
  round: number;
  seed: number;
  threads: LoadThreads;
  signal: AbortSignal;
  onProgress: (progress: Progress) => void;
}

function placeOf({ scenario, log, round }: RoundOrder): Omit<Progress, "phase"> {
  return { scenario: scenario.name, variant: log.variant.name, round, rounds: scenario.rounds };
}

/** The start of the scenario's own traffic, without its slow clients, thrown away. */
async function warmUp(order: RoundOrder, plan: LoadPlan, signal: AbortSignal): Promise<void> {
  const { warmupMs } = order.scenario;
  if (warmupMs === 0) return;
  order.onProgress({ ...placeOf(order), phase: "warming up" });
  const ignore = (): void => undefined;
  const warmPlan = { ...plan, slowStreams: [], stopAfterMs: warmupMs };
  await order.threads.run(warmPlan, { onStart: ignore, onUpdate: ignore }, signal);
}

function progressReporter(order: RoundOrder): (update: LoadUpdate) => void {
  const plannedMs = plannedEndMs(order.scenario.traffic);
  const totals = { ok: 0, failed: 0, events: 0 };
  return ({ streams, slowClients, endMs }) => {
    const counts = countsOf(streams);
    const { ok, failed, dropped } = counts.requests;
    totals.ok += ok;
    totals.events += counts.events;
    totals.failed += failed + dropped;
    const lastSecond = {
      perSecond: ok + failed,
      p99Ms: ok + failed === 0 ? null : latencyOfAll(counts).percentileMs(99),
      slowClientsHeld: sum(slowClients, (stream) => stream.peakHeld),
    };
    order.onProgress({
      ...placeOf(order),
      phase: "measuring",
      elapsedMs: endMs,
      plannedMs,
      ...totals,
      lastSecond,
    });
  };
}

async function measure(
  order: RoundOrder,
  plan: LoadPlan,
  launched: Launched,
  signal: AbortSignal,
): Promise<void> {
  const { scenario, log, round } = order;
  const roundLog = new RoundLog();
  const watch = new ServerWatch(launched, roundLog);
  const reportProgress = progressReporter(order);
  let startedAt: string | undefined;
  const onStart = (epochMs: number): void => {
    startedAt = new Date(epochMs).toISOString();
  };
  const onUpdate = (update: LoadUpdate): void => {
    roundLog.addUpdate(update);
    for (const request of update.sampled) log.traces.addRequest(request, round);
    if (!coversWholeSecond(update)) return;
    watch.tick(update.second);
    reportProgress(update);
  };

  try {
    await watch.begin(scenario, log.variant);
    await order.threads.run(plan, { onStart, onUpdate }, signal);
    if (startedAt === undefined) return;
    const marks = plannedEvents(scenario.traffic);
    log.rounds.push(roundLog.close({ round, startedAt, marks, ...(await watch.end()) }));
    log.warnings.push(...watch.doubts.filter((doubt) => !log.warnings.includes(doubt)));
    if (watch.missedScrapes > 0) {
      log.warnings.push(
        `${formatCount(watch.missedScrapes, "scrape")} of ${log.variant.name} failed in round ${round}, so its own figures have gaps.`,
      );
    }
  } finally {
    await watch.close();
  }
}

/** One variant, one round: launch, warm up, measure, stop. Throws if the server does not stay up. */
export async function runRound(order: RoundOrder): Promise<void> {
  const { scenario, seed } = order;
  const { variant, traces, arrivalCounters } = order.log;
  order.onProgress({ ...placeOf(order), phase: "starting" });
  const launched = await launch(variant, (spans) => traces.addSpans(spans), order.signal);
  const crash = new AbortController();
  void launched.crashed.then((error) => crash.abort(error));
  const signal = AbortSignal.any([order.signal, crash.signal]);
  try {
    const url = new URL(launched.url);
    const endpoint = await reachServer(scenario, variant, url);
    const plan = await planLoad(scenario, { url, endpoint, seed, arrivalCounters });
    await warmUp(order, plan, signal);
    await measure(order, plan, launched, signal);
  } finally {
    await launched.stop();
    order.onProgress({ ...placeOf(order), phase: "done" });
    // A crash explains whatever else went wrong, so it takes that error's place.
    crash.signal.throwIfAborted();
  }
}
