// A round that is not judged as one. It goes on, without a restart, until what it shows is enough.
import { listProcesses } from "../../collectors/process-table.js";
import { ProcessTree } from "../../collectors/process-tree.js";
import { sum } from "../../results/aggregate/counts.js";
import { countsOf } from "../../results/aggregate/round-log.js";
import { Histogram } from "../../results/histogram/histogram.js";
import { coversWholeSecond, type LoadUpdate } from "../../results/schema/load-update.js";
import type { Soak } from "../../results/schema/result.js";
import type { Launched } from "../../targets/launchers/launched.js";
import { isOfNow } from "../observers/observer.js";
import { placeOf, type RoundOptions, withServers } from "./run-round.js";
import type { VariantLog } from "./variant-log.js";
import { planWarmUp } from "./warm-up.js";

export interface Watch {
  log: VariantLog;
  /** How long the servers took to start. */
  startMs: number;
  latencies: (number | null)[];
  soak: Soak;
}

export interface WatchOptions {
  phase: "warming up" | "watching memory";
  mostMs: number;
  /** Asked each second, once every variant has reported it. */
  isEnough(watches: readonly Watch[]): boolean;
}

/** The geometric mean of the requests' medians, since the median of a mix can jump between them. */
function typicalLatencyMs({ streams }: LoadUpdate): number | null {
  const parts = streams
    .flatMap(({ namedRequests }) => namedRequests)
    .map(({ counts }) => Histogram.from(counts.histograms.ok))
    .filter(({ count }) => count > 0);
  const logSum = sum(parts, (part) => part.count * Math.log(part.percentileMs(50)));
  return parts.length === 0 ? null : Math.exp(logSum / sum(parts, ({ count }) => count));
}

/** Gives undefined where the system does not show the server's processes. */
function memoryReader({ processes }: Launched): () => number | undefined {
  const server = processes.find(({ name }) => name === "target");
  const tree = server && (server.tree ?? new ProcessTree(server.pid));
  return () => {
    const members = tree?.membersIn(listProcesses()) ?? [];
    return members.length === 0 ? undefined : sum(members, (entry) => entry.memoryBytes());
  };
}

function addSecond({ latencies, soak }: Watch, update: LoadUpdate, memoryBytes?: number): void {
  const { scheduled, ok } = countsOf(update.streams).requests;
  latencies.push(typicalLatencyMs(update));
  soak.durationMs = Math.round(update.endMs);
  soak.requests += scheduled;
  soak.failed += scheduled - ok;
  if (memoryBytes !== undefined) soak.memory.push([soak.durationMs, memoryBytes]);
}

/** Repeats the traffic against freshly started servers. Throws a ServerFailure if one does not stay up. */
export async function runWatchedRound(
  options: RoundOptions,
  { phase, mostMs, isEnough }: WatchOptions,
): Promise<Watch[]> {
  const launchMs = performance.now();
  const watches: Watch[] = [];
  await withServers(options, async (loads, signal) => {
    options.onProgress({ ...placeOf(options), phase });
    const enough = new AbortController();
    const startMs = performance.now() - launchMs;
    const watchedLoads = loads.map(({ part, plan, offsetMs }) => {
      const soak = { durationMs: 0, requests: 0, failed: 0, memory: [] };
      const watch: Watch = { log: part.log, startMs, latencies: [], soak };
      const readMemoryBytes = memoryReader(part.launched);
      watches.push(watch);
      let startEpochMs = 0;
      const { onUpdate } = part.listener("diagnostic", (update) => {
        if (enough.signal.aborted || !coversWholeSecond(update)) return;
        addSecond(watch, update, isOfNow(update, startEpochMs) ? readMemoryBytes() : undefined);
        const isLast = watches.every(({ latencies }) => latencies.length > update.second);
        if (isLast && isEnough(watches)) enough.abort();
      });
      const onStart = (epochMs: number): void => {
        startEpochMs = epochMs;
      };
      return { plan: planWarmUp(plan, mostMs), offsetMs, listener: { onStart, onUpdate } };
    });
    await options.sender.run(watchedLoads, AbortSignal.any([signal, enough.signal]));
  });
  return watches;
}
