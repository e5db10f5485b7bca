import { formatCount } from "../../../common/quantities.js";
import { isAllowedHost } from "../../../load/host-guard.js";
import type { Progress } from "../../../results/schema/progress.js";
import type { LoadedScenario } from "../../prepare/prepared-scenario.js";
import { loopbackId } from "../protocol/loopback-id.js";
import type { LoggedLoad } from "./run-shards.js";
import type { WorkerPool } from "./worker-pool.js";

/** What sends a run's load: this machine's threads, or workers. */
export interface LoadSender {
  run(loads: readonly LoggedLoad[], interrupt: AbortSignal): Promise<unknown>;
}

export interface Workers extends LoadSender {
  /** Its reason says why the run cannot go on. */
  failure: AbortSignal;
  readonly warnings: string[];
  close(): Promise<void>;
}

/** On another machine, a loopback address is a different server. Returns the warnings about that. */
function checkLoopback({ variants }: LoadedScenario, pool: WorkerPool): string[] {
  const here = loopbackId();
  const distant = pool.workers.filter(({ info }) => info.loopback !== here);
  const [first] = distant;
  if (!first) return [];
  const launched = variants.find(({ server }) => server.kind !== "url");
  if (launched) {
    pool.fail(
      `${launched.name} is started on this machine's loopback, which worker ${first.info.name} cannot reach. Start the server yourself where the workers can reach it, and give its URL.`,
    );
  }
  return variants.flatMap(({ server }) =>
    server.kind === "url" && isAllowedHost(server.url, [])
      ? `${server.url.host} is a loopback address, so it means a different server to the ${formatCount(distant.length, "worker")} on other machines. The results may mix several servers.`
      : [],
  );
}

/** Waits for the scenario's workers. BullMQ is imported only if it has any. */
export async function gatherWorkers(
  scenario: LoadedScenario,
  options: { signal?: AbortSignal; onProgress?: (progress: Progress) => void },
): Promise<Workers | undefined> {
  if (!scenario.workers) return undefined;
  const { signal = new AbortController().signal, onProgress } = options;
  const { WorkerPool } = await import("./worker-pool.js");
  const { runShards } = await import("./run-shards.js");
  const variant = `on ${formatCount(scenario.workers.count, "worker")}`;
  const place = { scenario: scenario.name, variant, round: 1, rounds: 1 };
  const pool = new WorkerPool(scenario.workers, signal);
  try {
    onProgress?.({ ...place, phase: "waiting" });
    await pool.gather();
    onProgress?.({ ...place, phase: "done" });
    const aboutLoopback = checkLoopback(scenario, pool);
    return {
      get warnings(): string[] {
        return [...aboutLoopback, ...pool.warnings()];
      },
      failure: pool.failure,
      run: (loads, interrupt) => runShards(pool, scenario.threads, loads, interrupt),
      close: () => pool.close(),
    };
  } catch (error) {
    await pool.close();
    throw error;
  }
}
