import { suggest } from "../../common/input-error.js";
import type { DependencyFault, ProxyFault, TimedCommand } from "../faults.js";
import type { InputDiagnostics, Report } from "../input-diagnostics.js";
import type { Scenario } from "../scenario.js";
import type { EventEntry } from "../schema/event-schema.js";
import type { ScenarioFile } from "../schema/scenario-schema.js";
import { plannedDurationMs } from "./traffic-rules.js";

/** After one of these, a server that ends has not crashed. */
const ENDING_SIGNALS: readonly string[] = ["SIGTERM", "SIGINT", "SIGQUIT", "SIGKILL"];
const KINDS = ["signal", "fault", "run"] as const;

/** Each key with what it goes with: a kind of event, or one fault. */
const GOES_WITH: Partial<Record<keyof EventEntry, string[]>> = {
  dependency: ["fault"],
  share: ["fault"],
  duration: ["fault", "run"],
  undo: ["run"],
  latency: ["fault: latency"],
  jitter: ["fault: latency"],
  bandwidth: ["fault: bandwidth"],
};

export function asksToEnd({ signal = "" }: { signal?: string }): boolean {
  return ENDING_SIGNALS.includes(signal);
}

/** A fault on a dependency, or a command. Recovery from it is judged. */
export const isFault = ({ fault, run }: EventEntry): boolean => (fault ?? run) !== undefined;

function checkFault(event: EventEntry, dependencies: string[], report: Report): void {
  const { fault, dependency, duration, latency, jitter = 0, bandwidth } = event;
  if (dependencies.length === 0) {
    report(
      ["fault"],
      'A fault needs a dependency. Add one, like dependencies: { db: { upstream: "127.0.0.1:5432" } }.',
    );
  } else if (dependency === undefined)
    report([], `Say which dependency fails, like dependency: ${dependencies[0]}.`);
  else if (!dependencies.includes(dependency)) {
    const fix = suggest(dependency, dependencies);
    report(["dependency"], `"${dependency}" is not one of the dependencies. ${fix}`);
  }
  if (duration === undefined) report([], "Say how long the fault lasts, like duration: 5s.");
  if (fault === "latency" && latency === undefined)
    report([], "Say how much later the answers come, like latency: 500ms.");
  if (latency !== undefined && jitter > latency)
    report(["jitter"], "An answer cannot come early. Give a jitter of at most the latency.");
  if (fault === "bandwidth" && bandwidth === undefined)
    report([], "Say how much gets through, like bandwidth: 100kB/s.");
}

function checkKeysFit(event: EventEntry, report: Report): void {
  const kinds = KINDS.filter((kind) => event[kind] !== undefined);
  if (kinds.length !== 1) {
    report([], "An event needs exactly one of signal, fault and run.");
    return;
  }
  const own = [...kinds, `fault: ${event.fault}`];
  for (const [key, wanted] of Object.entries(GOES_WITH)) {
    if (key in event && !wanted.some((each) => own.includes(each)))
      report([key], `This applies only to an event with ${wanted.join(" or ")}. Remove it.`);
  }
  if (event.undo !== undefined && event.run !== undefined && event.duration === undefined)
    report(["undo"], "Say when to undo the command, like duration: 5s.");
}

function toProxyFault(event: EventEntry): ProxyFault | undefined {
  const { fault: kind, share = 1, latency = 0, jitter = 0, bandwidth = 0 } = event;
  if (kind === "latency") return { kind, share, latencyMs: latency, jitterMs: jitter };
  if (kind === "bandwidth") return { kind, share, bytesPerSecond: bandwidth };
  return kind && { kind, share };
}

export function toEvents(
  { events, variants, traffic, dependencies }: ScenarioFile,
  diagnostics: InputDiagnostics,
): Pick<Scenario<unknown>, "events" | "faults" | "commands"> {
  const signals = events.flatMap(({ at, signal }) => (signal ? { at, signal } : []));
  const [remote] = Object.entries(variants).find(([, { url }]) => url) ?? [];
  if (remote && signals.length > 0) {
    diagnostics.add(
      ["events"],
      `A signal needs a process that proofload has started, and "${remote}" is only a URL. Give it a command or an image.`,
    );
  }
  const endMs = Math.max(...traffic.map((stream) => stream.start + plannedDurationMs(stream)));
  events.forEach((event, index) => {
    const report: Report = (path, message) => diagnostics.add(["events", index, ...path], message);
    if (event.at >= endMs)
      report(["at"], "The traffic ends before this event. Give an earlier time.");
    checkKeysFit(event, report);
    if (event.fault) checkFault(event, Object.keys(dependencies), report);
  });
  return {
    events: signals,
    faults: events.flatMap((event): DependencyFault[] => {
      const { at: atMs, duration: durationMs = 0, dependency = "" } = event;
      const fault = toProxyFault(event);
      return fault ? [{ atMs, durationMs, dependency, fault }] : [];
    }),
    commands: events.flatMap(({ at: atMs, duration: durationMs, run, undo }): TimedCommand[] =>
      run === undefined ? [] : [{ atMs, durationMs, run, undo }],
    ),
  };
}
