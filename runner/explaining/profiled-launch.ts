import { realpathSync } from "node:fs";
import { listProcesses } from "../../collectors/process-table.js";
import { NodeAgents } from "../../collectors/profiles/node/node-agents.js";
import { placeFrames } from "../../collectors/profiles/own-code.js";
import { ProfileError, type Samples } from "../../collectors/profiles/samples.js";
import { formatQuantity } from "../../common/quantities.js";
import { sleepUntil } from "../../load/clock.js";
import { sum } from "../../results/aggregate/counts.js";
import { CallTree } from "../../results/profiles/call-tree.js";
import { type LoadUpdate, SLOT_MS } from "../../results/schema/load-update.js";
import type { Frame } from "../../results/schema/result.js";
import { type RoundOptions, type SendLoads, withServers } from "../round/run-round.js";
import type { VariantLog } from "../round/variant-log.js";
import type { LoadListener } from "../threads/load-threads.js";
import { planSteadyLoad, scratchLog } from "./diagnostic-load.js";
import { findProfiler, type ProfiledServer, type Profiler, treeOf } from "./find-profiler.js";
import { sendTraced } from "./traced-round.js";

/** The load ends as soon as the profiles are in. This only bounds it. */
const LONGEST_PROFILING_MS = 120_000;
/** What most profilers that only count samples take. It is used where the server's CPU time cannot be seen. */
const USUAL_SAMPLE_MS = 10;
/** A profile with less of a busy server's time would mislead. Its own start costs CPU time too. */
const LEAST_FRACTION_SEEN = 0.1;
const NOTABLE_CPU_MS = 300;

interface Taken {
  samples: Samples;
  startEpochMs: number;
  durationMs: number;
  msPerWeight: number;
  /** The server's CPU time meanwhile, as the system counts it. */
  usedMs: number | undefined;
}

const weightOf = ({ stacks }: Samples): number => sum(stacks, ({ weight }) => weight);

/** Counts have no unit, so they share the CPU time that the system has counted. */
function msPerWeightOf(samples: Samples, usedMs: number | undefined): number {
  if (samples.isTimed) return 1;
  return usedMs === undefined ? USUAL_SAMPLE_MS : usedMs / (weightOf(samples) || 1);
}

/** One server, from its launch to its stop. */
class ProfiledVariant {
  failure: string | undefined;
  private profiler: Profiler | undefined;
  private readonly taken: Taken[] = [];
  private readonly answered: { epochMs: number; requests: number }[] = [];
  private originEpochMs = 0;

  constructor(
    readonly log: VariantLog,
    private readonly server: ProfiledServer,
  ) {}

  onStart(epochMs: number): void {
    this.originEpochMs = epochMs;
  }

  onUpdate({ streams }: LoadUpdate): void {
    for (const slot of streams.flatMap(({ activity }) => activity?.slots ?? [])) {
      const requests = slot.served + slot.failed + slot.timedOut;
      this.answered.push({ epochMs: this.originEpochMs + slot.startMs, requests });
    }
  }

  async takeProfile(seconds: number, signal: AbortSignal): Promise<void> {
    if (this.failure) return;
    try {
      this.profiler ??= await findProfiler(this.server, signal);
      const before = { epochMs: Date.now(), cpuMs: this.cpuMs() };
      const samples = await this.profiler.take(seconds, signal);
      const { startEpochMs = before.epochMs, durationMs = Date.now() - before.epochMs } = samples;
      if (signal.aborted) return;
      const usedMs =
        before.cpuMs === undefined ? undefined : Math.max(0, (this.cpuMs() ?? 0) - before.cpuMs);
      const msPerWeight = msPerWeightOf(samples, usedMs);
      this.taken.push({ samples, startEpochMs, durationMs, msPerWeight, usedMs });
    } catch (error) {
      if (!(error instanceof ProfileError)) throw error;
      if (!signal.aborted) this.failure = error.message;
    }
  }

  /** Once the load is over, and every request has been reported. */
  store(): void {
    const { log, profiler, taken } = this;
    const usedMs = sum(taken, (each) => each.usedMs ?? 0);
    const seenMs = sum(taken, (each) => each.msPerWeight * weightOf(each.samples));
    if (usedMs >= NOTABLE_CPU_MS && seenMs < LEAST_FRACTION_SEEN * usedMs) {
      this.failure ??= `The profiler saw ${formatQuantity(seenMs / usedMs, "share")} of the server's CPU time. The rest may be in another program, or in native threads. Give --profile-command for a profiler that sees it.`;
      return;
    }
    const { scenario, variant } = this.server;
    const folder = variant.server.kind === "command" ? variant.server.cwd : scenario.folder;
    const folders = [folder, realpathSync(folder)];
    for (const { samples, msPerWeight, ...period } of this.taken) {
      const requests = this.requestsIn(period);
      if (requests < 1 || !profiler) continue;
      const seen = new Set(samples.stacks.flatMap(({ frames }) => frames));
      const placed = placeFrames(seen, folders, scenario.scrub);
      const stacks = samples.stacks.map(({ frames, weight }) => ({
        frames: frames.map((frame) => placed.get(frame) as Frame),
        ms: weight * msPerWeight,
      }));
      log.callTree ??= new CallTree(profiler.name);
      const sampleMs = stacks.length > 0 ? samples.sampleWeight * msPerWeight : 0;
      log.callTree.addRound(stacks, Number(requests.toFixed(1)), sampleMs);
    }
  }

  private cpuMs(): number | undefined {
    const members = treeOf(this.server.launched)?.membersIn(listProcesses()) ?? [];
    return members.length > 0 ? sum(members, ({ cpuMs }) => cpuMs) : undefined;
  }

  private requestsIn({
    startEpochMs,
    durationMs,
  }: Pick<Taken, "startEpochMs" | "durationMs">): number {
    return sum(this.answered, ({ epochMs, requests }) => {
      const overlapMs =
        Math.min(epochMs + SLOT_MS, startEpochMs + durationMs) - Math.max(epochMs, startEpochMs);
      return (requests * Math.max(0, overlapMs)) / SLOT_MS;
    });
  }
}

/**
 * Starts the servers afresh, warms them up and profiles them under load, for this many rounds.
 * Gives why a variant could not be profiled, for each that could not.
 */
export async function runProfiledLaunch(
  options: RoundOptions,
  { rounds, seconds, traces }: { rounds: number; seconds: number; traces: boolean },
): Promise<Map<VariantLog, string>> {
  const { scenario } = options;
  const agents = await Promise.all(options.logs.map(() => NodeAgents.open()));
  const logs = options.logs.map((log, index) => ({
    ...scratchLog(log),
    changeEnv: (env: NodeJS.ProcessEnv) => (agents[index] as NodeAgents).withAgent(env),
  }));
  const variants: ProfiledVariant[] = [];
  const send: SendLoads = async (loads, signal) => {
    const over = new AbortController();
    const stop = AbortSignal.any([signal, over.signal]);
    const profile = async (): Promise<void> => {
      await sleepUntil(performance.now() + scenario.warmupMs, stop);
      for (let left = rounds; left > 0 && !stop.aborted; left--)
        await Promise.all(variants.map((each) => each.takeProfile(seconds, stop)));
    };
    let profiling: Promise<void> | undefined;
    const profiledLoads = loads.map(({ part, plan, offsetMs }, index) => {
      const log = options.logs[index] as VariantLog;
      const server = { scenario, variant: log.variant, launched: part.launched };
      const variant = new ProfiledVariant(log, { ...server, agents: agents[index] as NodeAgents });
      variants.push(variant);
      const listener: LoadListener = {
        ...part.listener("diagnostic", (update) => variant.onUpdate(update)),
        onStart: (epochMs) => {
          variant.onStart(epochMs);
          profiling ??= profile().finally(() => over.abort());
          // It is awaited below, once the load has ended.
          profiling.catch(() => undefined);
        },
      };
      const mostMs = scenario.warmupMs + LONGEST_PROFILING_MS;
      return { plan: planSteadyLoad(plan, mostMs), offsetMs, listener };
    });
    await options.sender.run(profiledLoads, stop).finally(() => {
      over.abort();
      return profiling;
    });
    for (const each of variants) each.store();
    if (traces) await sendTraced(options, 0)(loads, signal);
  };
  await withServers({ ...options, logs }, send, "profiling").finally(() => {
    for (const each of agents) each.close();
  });
  return new Map(variants.flatMap(({ log, failure }) => (failure ? [[log, failure]] : [])));
}
