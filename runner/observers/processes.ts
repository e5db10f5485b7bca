import { listProcesses } from "../../collectors/process-table.js";
import {
  readThreads,
  type ThreadReading,
  threadUsageBetween,
} from "../../collectors/process-threads.js";
import { ProcessTree } from "../../collectors/process-tree.js";
import { ProcessWatch } from "../../collectors/process-watch.js";
import type { SampleNow } from "../../results/aggregate/round-log.js";
import type { LoadUpdate } from "../../results/schema/load-update.js";
import type { Round } from "../../results/schema/result.js";
import type { Launched } from "../../targets/launchers/launched.js";
import { isOfNow, type LoadEnd, type ObservedRound, type Observer } from "./observer.js";

const UNSEEN_PROCESSES =
  "This system does not show a server's processes to proofload, so there are no figures of CPU and memory.";
const LOST_DAEMON =
  "A busy process of the server ended during a round with no parent waiting for it, so its last CPU time is unknown and there are no figures of CPU and memory.";
const MISSED_TIME =
  "Some of a server's processes ended during a round, and this system does not count their last second, so the CPU figure is too low.";

/** CPU and memory of a launched server, as the operating system counts them. */
export class ProcessObserver implements Observer {
  readonly warnings: string[] = [];
  private watches: ProcessWatch[] = [];
  /** At the start of the load and then at its end, by the name of the process. */
  private readonly threadReadings: Map<string, ThreadReading>[] = [];
  private startEpochMs = 0;

  constructor(private readonly observed: ObservedRound) {}

  begin({ processes }: Launched): void {
    this.watches = processes.map(
      ({ name, pid, tree }) => new ProcessWatch(name, tree ?? new ProcessTree(pid)),
    );
    this.sample();
    this.sampleThreads();
  }

  onStart(epochMs: number): void {
    this.startEpochMs = epochMs;
  }

  onUpdate(update: LoadUpdate): void {
    const { observed } = this;
    observed.processUsage = isOfNow(update, this.startEpochMs) ? this.sample() : new Map();
    for (const [source, samples] of observed.processUsage)
      observed.roundLog.addSamples(source, update.second, samples);
  }

  end({ exit }: LoadEnd): void {
    const { watches, warnings } = this;
    this.sample();
    this.sampleThreads();
    if (watches.some((watch) => !watch.usage && !watch.hasLostDaemon))
      warnings.push(UNSEEN_PROCESSES);
    if (watches.some((watch) => watch.hasLostDaemon)) warnings.push(LOST_DAEMON);
    if (watches.some((watch) => watch.hasMissedTime)) warnings.push(MISSED_TIME);
    // The last second of a process that has exited cannot be read, so its figures would be too low.
    if (exit?.exited) this.watches = watches.filter(({ name }) => name !== "target");
  }

  figures(): Pick<Round, "processes"> {
    const processes = this.watches.flatMap(({ name, usage }) => {
      const [before, after] = this.threadReadings.map((readings) => readings.get(name));
      const threads = before && after && threadUsageBetween(before, after);
      return usage ? { ...usage, ...(threads && { threads }) } : [];
    });
    return { processes };
  }

  private sampleThreads(): void {
    this.threadReadings.push(
      new Map(this.watches.map(({ name, pids }) => [name, readThreads(pids)])),
    );
  }

  /** All watches use one process list, since on macOS each list takes a run of `ps`. */
  private sample(): Map<string, SampleNow[]> {
    if (this.watches.length === 0) return new Map();
    const table = listProcesses();
    return new Map(this.watches.map((watch) => [watch.name, watch.sample(table)]));
  }
}
