import { failuresByKind } from "../../results/aggregate/counts.js";
import { EXAMPLES_PER_KIND, MOST_FAILURE_KINDS } from "../../results/schema/load-update.js";
import type { FailureExamples, Measurements, Variant } from "../../results/schema/result.js";
import type { StoredExample } from "./stored-example.js";

export type FailureKind = Pick<FailureExamples, "stream" | "request" | "failure">;

const keyOf = ({ stream, request, failure }: FailureKind): string =>
  `${stream}\n${request}\n${failure}`;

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
  figures({ streams }: Measurements): Pick<Variant, "failingAnswers" | "lastOutput"> {
    const { lastOutput } = this;
    const failingAnswers = streams
      .flatMap(({ name: stream, namedRequests }) =>
        namedRequests.flatMap((named) =>
          [...failuresByKind(named)].flatMap(([failure, count]) => {
            const kind = { stream, request: named.name, failure };
            const examples = this.examples.get(keyOf(kind));
            return examples ? { ...kind, count, examples } : [];
          }),
        ),
      )
      .sort((a, b) => b.count - a.count);
    return {
      ...(failingAnswers.length > 0 && { failingAnswers }),
      ...(lastOutput && { lastOutput }),
    };
  }
}
