/** Something that the runner does at a set time of the judged load, such as sending a signal. */
export interface TimedAction {
  /** After the start of the load. */
  atMs: number;
  /** For messages, such as `SIGTERM`. */
  name: string;
  run(): void;
}

export class ActionSchedule {
  /** The actions that have not run. */
  readonly pending = new Set<TimedAction>();
  private timers: NodeJS.Timeout[] = [];

  add(actions: readonly TimedAction[]): void {
    for (const action of actions) this.pending.add(action);
  }

  start(epochMs: number): void {
    const elapsedMs = performance.timeOrigin + performance.now() - epochMs;
    this.timers = [...this.pending].map((action) =>
      setTimeout(() => {
        this.pending.delete(action);
        action.run();
      }, action.atMs - elapsedMs),
    );
  }

  stop(): void {
    for (const timer of this.timers) clearTimeout(timer);
  }
}
