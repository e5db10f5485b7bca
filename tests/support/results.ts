import { GeneratorHealth } from "../../load/generator-health.js";
import { RequestRecorder } from "../../load/request-recorder.js";
import { mergeRounds } from "../../results/merge.js";
import { RoundLog } from "../../results/round-log.js";
import { mergeWireCounts } from "../../results/wire.js";

export const repeat = (count, ending) => Array.from({ length: count }, () => ending);

/** Each ending is `[status or error kind or "dropped", milliseconds]`. */
export function countsOf(endings) {
  const recorder = new RequestRecorder({ okStatuses: undefined, call: { kind: "http" } });
  for (const [outcome, latencyMs] of endings) {
    if (outcome === "dropped") recorder.recordDropped(1);
    else if (typeof outcome === "number")
      recorder.recordResponse(outcome, undefined, latencyMs, true);
    else recorder.recordError(outcome, latencyMs);
  }
  return recorder.take();
}

/** One round of one stream, from the endings in each of its seconds. */
export function roundOf(
  seconds,
  { marks = [], observed = {}, latenessMs = [], generator = {} } = {},
) {
  const log = new RoundLog();
  seconds.forEach((endings, second) => {
    const health = new GeneratorHealth();
    for (const lateMs of latenessMs) health.lateness.record(lateMs);
    const endMs = (second + 1) * 1000;
    const namedRequests = [{ name: "login", counts: countsOf(endings) }];
    log.addUpdate({
      second,
      endMs,
      streams: [
        {
          name: "users",
          windowStartMs: 0,
          windowEndMs: endMs,
          namedRequests,
          wire: mergeWireCounts([]),
        },
      ],
      slowClients: [],
      generator: { ...health.take(false), elapsedMs: 1000, busyMs: 100, ...generator },
      sampled: [],
    });
  });
  return log.close({
    round: 1,
    startedAt: "2026-01-01T00:00:00.000Z",
    observed,
    processes: [],
    marks,
  });
}

export function variantOf(name, endings, options?) {
  const rounds = [roundOf([endings], options)];
  const target = "http://127.0.0.1:3000/";
  return { name, target, ...mergeRounds(rounds, () => "sum"), rounds, traces: [], droppedSpans: 0 };
}
