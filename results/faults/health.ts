import { addTallies, type Baseline, type Symptom, type Tally } from "./baseline.js";
import { hasImproved } from "./improvement.js";
import type { RequestName, Second, SecondLog } from "./second-log.js";

/** One good second may be luck, and one bad one a pause of the machine. */
const SECONDS_IN_A_ROW = 2;
/** Where so many were watched, a recovery must have lasted them. */
const LEAST_SECONDS_RECOVERED = 3;

/** A few lasting errors make some seconds bad and leave others good, by chance. */
const PLAINLY_BAD_FRACTION = 0.9;

const saysSomething = ({ ok, failed, events, eventsDue }: Tally): boolean =>
  ok + failed + events + eventsDue > 0;

/** Some seconds of a load, each held against the baseline. Those in which nothing was sent are left out. */
export class Health {
  readonly seconds: Second[];
  private readonly names: readonly RequestName[];
  /** By second, and then by name. */
  private readonly tallies: Tally[][];

  constructor(
    private readonly baseline: Baseline,
    { names, streamEndsMs }: SecondLog,
    seconds: readonly Second[],
    eventsFraction?: number,
  ) {
    const tallied = seconds
      .map((second) => ({
        second,
        tallies: names.map((name) =>
          baseline.tally(second, name, streamEndsMs.get(name.stream) ?? 0, eventsFraction),
        ),
      }))
      .filter(({ tallies }) => tallies.some(saysSomething));
    this.names = names;
    this.seconds = tallied.map(({ second }) => second);
    this.tallies = tallied.map(({ tallies }) => tallies);
  }

  get isEnough(): boolean {
    return this.seconds.length >= SECONDS_IN_A_ROW;
  }

  /** The names that were not served as before, in these seconds taken together. */
  unhealthy(span: "second" | "overall", from = 0, to = this.seconds.length): RequestName[] {
    const rows = this.tallies.slice(from, to);
    return this.names.filter((name, index) => {
      const tally = addTallies(rows.map((row) => row[index] as Tally));
      return this.baseline.symptoms(name, tally, span).length > 0;
    });
  }

  /** The names that were not served as before in the last half, or were never seen to get well. */
  stillUnhealthy(): RequestName[] {
    const from = Math.floor(this.seconds.length / 2);
    const unproven = this.names.filter((_, index) => this.wellFrom(index) === undefined);
    return [
      ...new Set([
        ...this.unhealthy("second", from),
        ...this.unhealthy("overall", from),
        ...unproven,
      ]),
    ];
  }

  /** The names that were not served as before in some two seconds in a row, or in all together. */
  everUnhealthy(): Set<RequestName> {
    const starts = this.seconds.slice(0, Math.max(1, this.seconds.length - 1));
    const ofPairs = starts.flatMap((_, at) => this.unhealthy("second", at, at + SECONDS_IN_A_ROW));
    return new Set([...ofPairs, ...this.unhealthy("overall")]);
  }

  /** Whether it was plainly unwell, and then well for too short a time to count as recovered. */
  get cameBackLate(): boolean {
    const isBad = this.badSeconds();
    const before = isBad.slice(0, isBad.lastIndexOf(true) + 1);
    const badFraction = before.filter(Boolean).length / before.length;
    // An earlier stream's end, or the pause between a closed loop's timeouts, makes good seconds too.
    const isLate = isBad.length - before.length < LEAST_SECONDS_RECOVERED;
    return isLate && before.length < isBad.length && badFraction >= PLAINLY_BAD_FRACTION;
  }

  /** The first second from which all stayed well to the end. Undefined if there is none. */
  recoveredIn(): Second | undefined {
    const { seconds } = this;
    if (!this.isEnough) return undefined;
    const isBad = this.badSeconds();
    const afterRelapse = isBad.findLastIndex((bad, at) => bad && isBad[at - 1]) + 1;
    // What a fault held back ends in the second after it, so a short watch may lose that one.
    const fewest = seconds.length > LEAST_SECONDS_RECOVERED ? LEAST_SECONDS_RECOVERED : 2;
    const wellFrom = this.names.map((_, index) => this.wellFrom(index) ?? Number.POSITIVE_INFINITY);
    const earliest = Math.max(afterRelapse, ...wellFrom);
    return seconds.find(
      (_, at) =>
        at >= earliest &&
        at <= seconds.length - fewest &&
        !isBad[at] &&
        !isBad[at + 1] &&
        this.unhealthy("overall", at).length === 0,
    );
  }

  /** The first second from which the name with this index is seen to be well. Undefined if there is none. */
  private wellFrom(index: number): number | undefined {
    const name = this.names[index] as RequestName;
    const own = this.tallies.map((row) => row[index] as Tally);
    const symptomsFrom = (at: number): Symptom[] =>
      this.baseline.symptoms(name, addTallies(own.slice(at)), "overall");
    const symptoms = symptomsFrom(0);
    if (symptoms.length === 0) return 0;
    const at = own.findIndex(
      (_, from) =>
        symptomsFrom(from).length === 0 &&
        symptoms.every((each) => hasImproved(own.slice(0, from), own.slice(from), each)),
    );
    return at < 0 ? undefined : at;
  }

  /** The end of the last second in which a request of this stream was sent that timed out, if that was more than chance. */
  lastTimeoutMs(stream: string): number | undefined {
    const hung = this.names.filter((name, index) => {
      const tally = addTallies(this.tallies.map((row) => row[index] as Tally));
      return (
        name.stream === stream &&
        this.baseline.symptoms(name, tally, "overall").includes("timeouts")
      );
    });
    return this.seconds.findLast(({ requests }) =>
      hung.some((name) => requests.get(name)?.timeouts),
    )?.endMs;
  }

  private badSeconds(): boolean[] {
    return this.seconds.map((_, at) => this.unhealthy("second", at, at + 1).length > 0);
  }
}
