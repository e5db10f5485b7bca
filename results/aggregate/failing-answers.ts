import {
  EXAMPLES_PER_KIND,
  type SampledFailure,
  type StreamUpdate,
} from "../schema/load-update.js";
import type { FailureExamples, Variant } from "../schema/result.js";

const MOST_IN_UPDATE = 200;
/** For all the variants of a result. The rest of 300 kB is for the names of their fields. */
const MOST_STORED_BYTES = 290_000;
const MOST_OUTPUT_BYTES = 60_000;
/** At least that of a kind's lines in a stored list of results. */
const INDENT_BYTES = 12;

/** Of one stream's threads or workers in one second. Every kind's first example goes before any second one. */
export function mergeSampledFailures(
  parts: readonly StreamUpdate[],
): Pick<StreamUpdate, "failingAnswers"> {
  const byPlace: SampledFailure[][] = Array.from({ length: EXAMPLES_PER_KIND }, () => []);
  const counts = new Map<string, number>();
  const all = parts.flatMap(({ failingAnswers = [] }) => failingAnswers);
  for (const each of all.sort((a, b) => a.atMs - b.atMs)) {
    const key = `${each.request}\n${each.failure}`;
    const place = counts.get(key) ?? 0;
    counts.set(key, place + 1);
    byPlace[place]?.push(each);
  }
  return all.length === 0 ? {} : { failingAnswers: byPlace.flat().slice(0, MOST_IN_UPDATE) };
}

function storedBytesOf(value: unknown): number {
  if (value === undefined) return 0;
  const json = JSON.stringify(value, null, 2);
  return Buffer.byteLength(json) + (INDENT_BYTES + 2) * (json.split("\n").length + 2);
}

function endWithin(output: string | undefined, mostBytes: number): string | undefined {
  let end = output;
  while (end && storedBytesOf(end) > mostBytes)
    end = end.slice(Math.ceil(end.length / 8)).replace(/^[\udc00-\udfff]/, "");
  return end && (end === output ? end : `…${end}`);
}

/** How many examples of each kind fit. The variants take turns, each with its commonest kind first. */
function examplesWithin(
  variants: readonly Variant[],
  mostBytes: number,
): Map<FailureExamples, number> {
  const kinds = variants
    .flatMap(({ failingAnswers = [] }) => failingAnswers.map((kind, rank) => ({ kind, rank })))
    .sort((a, b) => a.rank - b.rank || b.kind.count - a.kind.count);
  const kept = new Map<FailureExamples, number>();
  let roomBytes = mostBytes;
  for (let place = 0; place < EXAMPLES_PER_KIND; place++) {
    for (const { kind } of kinds) {
      const example = kind.examples[place];
      if (!example) continue;
      roomBytes -= storedBytesOf({ ...(place === 0 && kind), examples: [example] });
      if (roomBytes < 0) return kept;
      kept.set(kind, place + 1);
    }
  }
  return kept;
}

/** The same variants, with no more failing answers and last output than one result may hold. */
export function boundFailingAnswers(variants: readonly Variant[]): Variant[] {
  const printing = variants.filter(({ lastOutput }) => lastOutput).length;
  const outputs = variants.map(({ lastOutput }) =>
    endWithin(lastOutput, MOST_OUTPUT_BYTES / printing),
  );
  const roomBytes = outputs.reduce((room, each) => room - storedBytesOf(each), MOST_STORED_BYTES);
  const kept = examplesWithin(variants, roomBytes);
  return variants.map(({ failingAnswers: all = [], lastOutput: _, ...variant }, index) => {
    const lastOutput = outputs[index];
    const failingAnswers = all.flatMap((kind) =>
      kept.has(kind) ? { ...kind, examples: kind.examples.slice(0, kept.get(kind)) } : [],
    );
    return {
      ...variant,
      ...(failingAnswers.length > 0 && { failingAnswers }),
      ...(lastOutput && { lastOutput }),
    };
  });
}
