import { formatQuantity } from "../../common/quantities.js";
import type { Disturbance } from "../../results/faults/episodes.js";
import { faultLabel } from "../faults/fault-labels.js";
import { plannedEvents } from "../planning/planned-events.js";
import type { ObservedRound, Observer } from "./observer.js";

/** A command's text may hold a password that no rule knows, and Prometheus is shared. */
const commandName = (atMs: number): string => `command at ${formatQuantity(atMs, "duration")}`;

const nameOf = ({ dependency, label, startMs }: Disturbance): string =>
  dependency === undefined ? commandName(startMs) : label;

/** Publishes the generator's and the proxies' figures by remote write, or on the runner's own `/metrics`. */
export function exportToPrometheus(observed: ObservedRound): Observer | undefined {
  const { scenario, round, log, telemetry } = observed;
  const metrics = telemetry.metricsOf(log.variant.name);
  if (!metrics) return undefined;
  const events = plannedEvents(scenario).filter(({ kind }) => kind !== "fault");
  const faultNames = [
    ...scenario.faults.map(faultLabel),
    ...scenario.commands.map(({ atMs }) => commandName(atMs)),
  ];
  return {
    onStart: (epochMs) => metrics.beginRound(round, epochMs, events),
    onUpdate: (update, _, faults) => {
      // Any time in the second counts, or a shorter fault could go unseen.
      const fromMs = 1000 * update.second;
      const active = faults
        .filter(({ startMs, endMs }) => startMs <= fromMs + 1000 && endMs > fromMs)
        .map(nameOf);
      const states = new Map(faultNames.map((name) => [name, active.includes(name)]));
      metrics.addUpdate(update, observed.processUsage, states);
      telemetry.offerDashboard();
    },
    onDependency: (second) => metrics.addDependency(second),
    close: () => metrics.endRound(),
  };
}
