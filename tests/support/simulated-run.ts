// A run in simulated time, through the real recorders and the real judge. So it takes no time, and is exact.
import { ActivityRecorder } from "../../load/recording/activity-recorder.js";
import { GeneratorHealth } from "../../load/recording/generator-health.js";
import { RoundLog } from "../../results/aggregate/round-log.js";
import { mergeWireCounts } from "../../results/aggregate/wire.js";
import { measureFaults, summariseFaults } from "../../results/faults/measure-faults.js";
import { SecondLog } from "../../results/faults/second-log.js";
import { judge } from "../../results/verdict/judge.js";
import { storedCriteria } from "../../scenarios/stored-scenario.js";
import { countsOf, variantOfRounds } from "./results.js";

const TIMEOUT_MS = 10_000;
const HANG = { label: "hang of db", dependency: "db" };
const FAILED_CHECK = {
  code: "check",
  request: "login",
  failure: "check",
  detail: "the body",
  count: 1,
  received: null,
};
const NAMES = ["login", "pay"];

/** A server is a function from the time of sending to `[status, milliseconds]`, and perhaps the name of the request. */
function exchangesOf(server, { rate, connections, durationMs }) {
  const send = (sentMs) => {
    const [status, ms, name = "login"] = server(sentMs);
    const ending = ms > TIMEOUT_MS ? ["timeout", TIMEOUT_MS, name] : [status, ms, name];
    return { sentMs, ending, endMs: sentMs + ending[1] };
  };
  if (rate)
    return Array.from({ length: (rate * durationMs) / 1000 }, (_, n) => send((1000 * n) / rate));
  const exchanges = [];
  for (let connection = 0; connection < connections; connection++)
    for (let atMs = 0; atMs < durationMs; atMs = exchanges.at(-1).endMs) exchanges.push(send(atMs));
  return exchanges;
}

function roundAgainst(
  server,
  { pausedMsBySecond = {}, faults = [], usedBy = undefined, failedCheckSeconds = [], ...load },
) {
  const moments = exchangesOf(server, load)
    .flatMap(({ sentMs, endMs, ending }) => [{ atMs: sentMs }, { atMs: endMs, ending }])
    .sort((a, b) => a.atMs - b.atMs);
  const [log, activity] = [new RoundLog(), new ActivityRecorder()];
  const secondLog = new SecondLog(
    faults.map(([startMs]) => startMs),
    faults.map(([, endMs]) => endMs),
  );
  for (let second = 0, next = 0; next < moments.length; second++) {
    const endMs = (second + 1) * 1000;
    const endings = [];
    for (; moments[next]?.atMs < endMs; next++) {
      const { atMs, ending } = moments[next];
      if (!ending) activity.recordSent(atMs);
      else if (ending[0] < 400) activity.recordServed(atMs);
      else activity.recordFailed(atMs, ending[0] === "timeout");
      if (ending) endings.push(ending);
    }
    const stream = {
      name: "users",
      windowStartMs: 0,
      windowEndMs: Math.min(endMs, load.durationMs),
      namedRequests: NAMES.map((name) => ({
        name,
        counts: countsOf(endings.filter((ending) => ending[2] === name)),
      })),
      wire: mergeWireCounts([]),
      activity: activity.take(),
      diagnostics: failedCheckSeconds.includes(second)
        ? [{ ...FAILED_CHECK, firstAtMs: endMs - 500 }]
        : [],
    };
    const pausedMs = pausedMsBySecond[second] ?? 0;
    const generator = { ...new GeneratorHealth().take(false), elapsedMs: 1000, pausedMs };
    const update = { second, endMs, streams: [stream], slowClients: [], generator, sampled: [] };
    log.addUpdate(update);
    if (faults.length > 0) secondLog.addUpdate(update);
  }
  const round = log.close({ round: 1, startedAt: "", observed: {}, processes: [], marks: [] });
  if (faults.length === 0) return round;
  const disturbances = faults.map(([startMs, endMs]) => ({ ...HANG, startMs, endMs }));
  const dependencies = [{ name: "db", usedBy }];
  const closedLoopTimeoutsMs = new Map(load.rate ? [] : [["users", TIMEOUT_MS]]);
  const outcomes = measureFaults(secondLog, {
    disturbances,
    dependencies,
    closedLoopTimeoutsMs,
    ending: "complete",
  });
  return { ...round, ...summariseFaults(outcomes) };
}

/** `servers` is one server, or a map of them by variant. Without a `rate`, the loop is closed. `faults` are pairs of times. */
export function simulate(servers, thresholds = [], { scenario = {}, rounds = 1, ...options } = {}) {
  const load = { connections: 4, durationMs: 30_000, ...options };
  const named = Object.entries(typeof servers === "function" ? { main: servers } : servers);
  const shape = load.rate ? { rate: load.rate } : { connections: load.connections };
  const { claims } = storedCriteria(
    {
      name: "simulated",
      variants: Object.fromEntries(named.map(([name]) => [name, { command: "server" }])),
      traffic: [
        {
          name: "users",
          ...shape,
          duration: `${load.durationMs}ms`,
          requests: NAMES.map((name) => ({ name })),
        },
      ],
      thresholds,
      ...(load.faults && {
        dependencies: { db: { upstream: "127.0.0.1:5432" } },
        events: [{ at: "1s", duration: "1s", dependency: "db", fault: "hang" }],
      }),
      ...scenario,
    },
    {},
  );
  const variants = named.map(([name, server]) =>
    variantOfRounds(
      name,
      Array.from({ length: rounds }, (_, n) => ({ ...roundAgainst(server, load), round: n + 1 })),
    ),
  );
  return { ...judge(variants, claims), variant: variants[0], variants };
}
