import * as z from "zod";
import { HttpClient, type ServiceAddress } from "../http-client.js";

const QUERY_TIMEOUT_MS = 5000;
const MOST_STEPS = 1000;

const matrixAnswer = z.object({
  data: z.object({
    result: z.array(z.object({ values: z.array(z.tuple([z.number(), z.string()])).default([]) })),
  }),
  warnings: z.array(z.string()).default([]),
});
const errorAnswer = z.object({ errorType: z.literal("bad_data"), error: z.string() });

/** Prometheus has read the query, and finds it wrong. */
export class BadQuery extends Error {}

/** Each series' values by step, with gaps where it had none. */
export interface RangeValues {
  stepSeconds: number;
  series: Map<number, number>[];
}

function jsonIn(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}

/** Evaluates PromQL from the start, until a step that is at or after the end. */
export async function queryRange(
  address: ServiceAddress,
  query: string,
  { startEpochMs, endEpochMs }: { startEpochMs: number; endEpochMs: number },
): Promise<RangeValues> {
  const start = Math.round(startEpochMs) / 1000;
  const seconds = endEpochMs / 1000 - start;
  const stepSeconds = Math.max(1, Math.ceil(seconds / MOST_STEPS));
  const end = start + stepSeconds * Math.max(0, Math.ceil(seconds / stepSeconds));
  const form = { query, start: start.toFixed(3), end: end.toFixed(3), step: `${stepSeconds}` };
  const client = new HttpClient(address);
  const answer = await client
    .ask({
      path: "/api/v1/query_range",
      headers: { "content-type": "application/x-www-form-urlencoded" },
      body: new URLSearchParams(form).toString(),
      timeoutMs: QUERY_TIMEOUT_MS,
    })
    .finally(() => client.close());
  const json = jsonIn(answer.body);
  const mistake = errorAnswer.safeParse(json).data;
  if (mistake) throw new BadQuery(mistake.error);
  const matrix = matrixAnswer.safeParse(json).data;
  if (answer.status !== 200 || !matrix) throw new Error(client.describe(answer));
  // Such as a store that did not answer: the figure might then be too low.
  if (matrix.warnings[0]) throw new Error(`it warned "${matrix.warnings[0]}"`);
  const toNumber = (text: string): number => Number(text.replace("Inf", "Infinity"));
  return {
    stepSeconds,
    series: matrix.data.result.map(
      ({ values }) =>
        new Map(
          values.map(([at, text]) => [Math.round((at - start) / stepSeconds), toNumber(text)]),
        ),
    ),
  };
}

export interface Taken {
  /** Undefined without data, and where it is not finite. */
  figure: number | undefined;
  /** The summed value, or the rise a second, by the second at which its step began. */
  overTime: Map<number, number>;
}

/** Series are added up. NaN, as from a ratio of nothing to nothing, is a gap. */
export function takeFrom({ stepSeconds, series }: RangeValues, take: "increase" | "peak"): Taken {
  const byStep = new Map<number, number>();
  for (const values of series) {
    let last = values.get(0) || 0;
    for (const [step, value] of values) {
      if (Number.isNaN(value)) continue;
      // A counter that fell has started again from zero.
      const amount = take === "peak" || value < last ? value : value - last;
      byStep.set(step, (byStep.get(step) ?? 0) + amount);
      last = value;
    }
  }
  const amounts = [...byStep.values()];
  const figure = take === "peak" ? Math.max(...amounts) : amounts.reduce((a, b) => a + b, 0);
  if (amounts.length === 0 || !amounts.every(Number.isFinite))
    return { figure: undefined, overTime: new Map() };
  const perSecond = take === "peak" ? 1 : 1 / stepSeconds;
  const later = [...byStep].filter(([step]) => step > 0).sort(([a], [b]) => a - b);
  return {
    figure,
    overTime: new Map(later.map(([step, sum]) => [(step - 1) * stepSeconds, sum * perSecond])),
  };
}
