import { sum } from "../results/counts.js";
import { MAX_DURATION_MS } from "./fields.js";
import type { Mistakes } from "./mistakes.js";
import type { StreamEntry } from "./schema.js";
import type { FieldPath } from "./source.js";

export const DEFAULT_DURATION_MS = 10_000;

type Key = keyof StreamEntry;
type Report = (path: FieldPath, message: string) => void;

const FOR_EVERY_STREAM: Key[] = ["name", "start", "from", "headers", "requests"];
const FOR_MEASURED: Key[] = ["keepAlive", "timeout"];

/** The keys that each shape of traffic can honour. Any other is refused, never ignored. */
const SHAPES: { key: Key | undefined; noun: string; takes: Key[] }[] = [
  { key: "slow", noun: "slow clients", takes: ["duration"] },
  { key: "herd", noun: "a herd", takes: FOR_MEASURED },
  { key: "stages", noun: "stages", takes: [...FOR_MEASURED, "arrivals", "connections", "count"] },
  {
    key: "rate",
    noun: "a rate",
    takes: [...FOR_MEASURED, "arrivals", "bursts", "connections", "count", "duration"],
  },
  {
    key: undefined,
    noun: "a closed loop (a stream without a rate)",
    takes: [...FOR_MEASURED, "connections", "count", "duration"],
  },
];

/** How long the stream offers load at most. One that ends on a count alone may take the limit. */
export function plannedDurationMs({ stages, herd, duration, count }: StreamEntry): number {
  if (stages) return sum(stages, (stage) => stage.duration);
  if (herd) return herd.waves > 1 ? (herd.waves - 1) * herd.every + Math.min(herd.every, 1000) : 0;
  return duration ?? (count === undefined ? DEFAULT_DURATION_MS : MAX_DURATION_MS);
}

function checkShape(stream: StreamEntry, report: Report): void {
  const shape = SHAPES.find(({ key }) => key === undefined || stream[key] !== undefined);
  const allowed = [...FOR_EVERY_STREAM, shape?.key, ...(shape?.takes ?? [])];
  for (const key of Object.keys(stream) as Key[]) {
    if (!allowed.includes(key))
      report([key], `This does not go with ${shape?.noun}. Remove one of the two.`);
  }
  if (plannedDurationMs(stream) > MAX_DURATION_MS)
    report([], "This stream lasts over 24h. Shorten it.");
  const { count, rate, duration } = stream;
  if (count && rate && !duration && (count / rate) * 1000 > MAX_DURATION_MS) {
    report(["count"], "At this rate that takes over 24h. Lower the count, or raise the rate.");
  }
}

function checkTiming(stream: StreamEntry, report: Report): void {
  let freeFromMs = 0;
  stream.bursts?.forEach(({ at, duration }, index) => {
    if (at < freeFromMs)
      report(["bursts", index], "This burst starts before the last one ends. Put them in order.");
    freeFromMs = at + duration;
    if (freeFromMs > plannedDurationMs(stream)) {
      report(
        ["bursts", index],
        "This burst ends after its stream. Lengthen the stream's duration.",
      );
    }
  });
  stream.stages?.forEach(({ rate, to }, index) => {
    if (rate === undefined && to === undefined) {
      report(["stages", index], "A stage needs rate (to hold it), to (to ramp there), or both.");
    }
  });
}

function checkRequests({ requests = [], slow }: StreamEntry, report: Report): void {
  if (slow && requests.length > 1)
    report(["requests", 1], "A slow client makes one request. Remove the others.");
  requests.forEach(({ body, json }, index) => {
    if (body !== undefined && json !== undefined)
      report(["requests", index, "json"], "Give body or json, not both.");
    if ((body ?? json) !== undefined && (slow?.mode === "headers" || slow?.mode === "body")) {
      report(
        ["requests", index],
        `A client with slow ${slow.mode} never sends this body. Remove it.`,
      );
    }
  });
}

export function checkTraffic(traffic: readonly StreamEntry[], mistakes: Mistakes): void {
  traffic.forEach((stream, index) => {
    const report: Report = (path, message) => mistakes.add(["traffic", index, ...path], message);
    checkShape(stream, report);
    checkTiming(stream, report);
    checkRequests(stream, report);
  });
}
