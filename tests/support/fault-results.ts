// Whole results with faults, from simulated servers whose behaviour is known.
import { resultOf } from "./results.js";
import { simulate } from "./simulated-run.js";

/** A server that is well, except from second 5 until `untilMs`. Every other request is a `pay`, which `spares` keeps well. */
export const unwellUntil =
  (untilMs, answer, { spares = false } = {}) =>
  (atMs) => {
    const name = Math.round(atMs / 50) % 2 === 0 ? "login" : "pay";
    const isUnwell = atMs >= 5000 && atMs < untilMs && !(spares && name === "pay");
    return [...(isUnwell ? answer : [200, 5]), name];
  };

export const STUCK = unwellUntil(Number.POSITIVE_INFINITY, [503, 2]);
export const RECOVERS = unwellUntil(12_000, [503, 2], { spares: true });

/** Each fault is a hang of db, which only `login` needs. */
export function faultResult(
  servers,
  { thresholds = [], faults = [[5000, 10_000]], ...options } = {},
) {
  const load = { rate: 20, faults, usedBy: ["login"], ...options };
  const { variant: _, variants, ...judgement } = simulate(servers, thresholds, load);
  const marks = faults.map(([startMs, endMs]) => ({
    kind: "fault",
    label: "hang of db",
    startMs,
    endMs,
  }));
  for (const round of variants.flatMap(({ rounds }) => rounds))
    round.marks = structuredClone(marks);
  return resultOf(
    variants,
    { compare: undefined, ...options.scenario },
    { explanation: undefined, ...judgement },
  );
}
