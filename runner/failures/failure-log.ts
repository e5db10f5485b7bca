import { failuresByKind } from "../../results/aggregate/counts.js";
import { isOfWholeFlow } from "../../results/aggregate/diagnostics.js";
import { EXAMPLES_PER_KIND, MOST_FAILURE_KINDS } from "../../results/schema/load-update.js";
import type { FailureExamples, Measurements, Round, Variant } from "../../results/schema/result.js";
import type { StoredExample } from "./stored-example.js";

export type FailureKind = Pick<FailureExamples, "stream" | "request" | "failure">;

const keyOf = ({ stream, request, failure }: FailureKind): string =>
  `${stream}\n${request}\n${failure}`;

type CountedKind = Omit<FailureExamples, "examples">;

function failuresOfRequests({ streams }: Measurements): CountedKind[] {
  return streams.flatMap(({ name: stream, namedRequests }) =>
    namedRequests.flatMap((named) =>
      [...failuresByKind(named)].map(([failure, count]) => ({
        stream,
        request: named.name,
        failure,
        count,
      })),
    ),
  );
}

/** The checks and exceptions of flow functions whose requests had all succeeded. */
function failuresOfFunctions(rounds: readonly Round[]): CountedKind[] {
  const kinds = new Map<string, CountedKind>();
  for (const { name: stream, diagnostics = [] } of rounds.flatMap(({ streams }) => streams)) {
    for (const each of diagnostics) {
      if (!isOfWholeFlow(each) || each.failure !== "flow") continue;
      const failure = each.code === "exception" ? each.code : "check";
      const kind = { stream, request: each.request, failure };
      kinds.set(keyOf(kind), { ...kind, count: each.count + (kinds.get(keyOf(kind))?.count ?? 0) });
    }
  }
  return [...kinds.values()];
}

/** The first examples of each kind of failure of one variant, over its rounds. */
export class FailureLog {
  lastOutput: string | undefined;
  private readonly examples = new Map<string, StoredExample[]>();

  /** The example is made only if there is room for it. */
  add(kind: FailureKind, makeExample: () => StoredExample): void {
    const earlier = this.examples.get(keyOf(kind));
    const isFull = earlier
      ? earlier.length >= EXAMPLES_PER_KIND
      : this.examples.size >= MOST_FAILURE_KINDS;
    if (!isFull) this.examples.set(keyOf(kind), [...(earlier ?? []), makeExample()]);
  }

  /** Its part of the stored variant. The counts are those of the variant's own figures. */
  figures(total: Measurements, rounds: Round[]): Pick<Variant, "failingAnswers" | "lastOutput"> {
    const { lastOutput } = this;
    const failingAnswers = [...failuresOfRequests(total), ...failuresOfFunctions(rounds)]
      .flatMap((kind) => {
        const examples = this.examples.get(keyOf(kind));
        return examples ? { ...kind, examples } : [];
      })
      .sort((a, b) => b.count - a.count);
    return {
      ...(failingAnswers.length > 0 && { failingAnswers }),
      ...(lastOutput && { lastOutput }),
    };
  }
}
