import { InputError } from "../../common/input-error.js";
import type { ArrivalValues } from "../../load/calls/arrival-values.js";
import { enterCode, leaveCode } from "../../load/flows/code-clock.js";
import type { DriverParts } from "../../load/flows/flow.js";
import type { Random as Uniform } from "../../load/random.js";
import type { OutcomeSink } from "../../load/recording/outcome-sink.js";
import { timeRange } from "../../scenarios/schema/fields.js";
import { recordMetric } from "./custom-metrics.js";
import type { Caller, FunctionFlow } from "./function-flow.js";
import type { OnEvent } from "./function-request.js";
import { isPlainRequest } from "./plain-request.js";
import type { RequestPlanner, Sender } from "./request-planner.js";
import type { Answer, Http, Random, RequestOptions, StreamAnswer, User } from "./user.js";
import { createRandom } from "./user-random.js";

/** A dry run that skipped them altogether would poll as fast as it can. */
const LONGEST_BRIEF_THINK_MS = 250;
const MOST_KNOWN_TIMES = 1000;
const NO_OPTIONS = {};

const OWNER = Symbol("owner");
const STATE_KEYS = ["id", "row", "session", "random"] as const;
type StateKey = (typeof STATE_KEYS)[number];
/** Shared by all users, since getters of its own would cost each user more than a kilobyte. */
const STATE_GETTERS: PropertyDescriptorMap = Object.fromEntries(
  STATE_KEYS.map((key) => [
    key,
    {
      enumerable: true,
      get(this: { [OWNER]: FunctionUser }) {
        return this[OWNER][key];
      },
    },
  ]),
);

const knownTimes = new Map<string, { leastMs: number; mostMs: number }>();

/** For code that goes on after its flow has ended. */
const never = <Value>(): Promise<Value> => new Promise(() => undefined);

function thinkTimeOf(time: string): { leastMs: number; mostMs: number } {
  const range = knownTimes.get(time) ?? timeRange.safeParse(time).data;
  if (!range)
    throw new InputError(
      `think() takes a time like "500ms", or a range like "1s..3s", not ${time}.`,
    );
  if (knownTimes.size < MOST_KNOWN_TIMES) knownTimes.set(time, range);
  return range;
}

/** What the virtual users of one stream share. */
export interface StreamCode extends DriverParts {
  exported: Record<string, unknown>;
  planner: RequestPlanner;
  thinkRandom: Uniform;
}

/** Holds a virtual user's row and session, and carries out what its functions ask for. */
export class FunctionUser implements Caller, Sender {
  private readonly api: User;
  /** Set by `run`, before any of the user's code. */
  private flow!: FunctionFlow;
  private ownRow: User["row"] | undefined;
  private ownRandom: Random | undefined;
  private drawnFor = -1;
  private draws = 0;

  constructor(
    readonly values: ArrivalValues,
    private readonly sink: OutcomeSink,
    private readonly code: StreamCode,
  ) {
    this.api = this.createApi();
  }

  get id(): number {
    return this.values.userNumber ?? this.values.number;
  }

  get row(): User["row"] {
    this.ownRow ??= this.values.namedRow;
    return this.ownRow;
  }

  get session(): User["session"] {
    if (this.values.session) return this.values.session;
    const { $index: _, ...captured } = this.values.given;
    this.values.session = captured;
    return captured;
  }

  get random(): Random {
    this.ownRandom ??= createRandom(() => this.nextKey());
    return this.ownRandom;
  }

  async run(flow: FunctionFlow, name: string): Promise<unknown> {
    this.flow = flow;
    if (this.values.userNumber === undefined) this.ownRow = this.values.session = undefined;
    return (this.code.exported[name] as (user: User) => unknown)(this.api);
  }

  readonly isOwnValue = (text: string): boolean =>
    [this.ownRow, this.values.session].some((own) => Object.values(own ?? {}).includes(text));

  withoutValues(text: string): string {
    const texts = Object.entries(this.values.session ?? {}).filter(
      (entry): entry is [string, string] => typeof entry[1] === "string",
    );
    return this.values.withoutValues(text, texts);
  }

  private createApi(): User {
    const { values, code } = this;
    const http: Http = {
      get: (path, options) => this.request("GET", path, options),
      head: (path, options) => this.request("HEAD", path, options),
      post: (path, options) => this.request("POST", path, options),
      put: (path, options) => this.request("PUT", path, options),
      patch: (path, options) => this.request("PATCH", path, options),
      delete: (path, options) => this.request("DELETE", path, options),
      request: (method, path, options) => this.request(String(method).toUpperCase(), path, options),
    };
    const calls: Omit<User, StateKey> = {
      http,
      sse: (path, options) => this.planAndSend({ sse: true }, path, options),
      websocket: (path, options) => this.planAndSend({ websocket: true }, path, options),
      grpc: (method, options) => this.planAndSend({ grpc: method }, "/", options),
      think: (time) => this.think(time),
      check: (name, holds) => {
        if (typeof name !== "string" || typeof holds === "function" || holds instanceof Promise)
          throw new InputError(
            'check() takes a name and a value, like check("paid", status === 200).',
          );
        if (!holds && this.flow.isRunning) this.flow.failCheck(name);
      },
      metric: (name, ...value) => recordMetric(this.sink.metrics, name, value as [] | [unknown]),
      cookie: (name) => values.jar?.valueOf(name, code.hosts.main.hostname),
    };
    Object.defineProperty(calls, OWNER, { value: this });
    return Object.defineProperties(calls, STATE_GETTERS) as User;
  }

  private nextKey(): string {
    const { number } = this.values;
    if (number !== this.drawnFor) this.draws = 0;
    this.drawnFor = number;
    return `${this.code.seed} ${this.code.stream.name} ${number} ${this.draws++}`;
  }

  private think(time: string): Promise<void> {
    const { leastMs, mostMs } = thinkTimeOf(time);
    const { isBrief, thinkRandom } = this.code;
    const durationMs = leastMs + (mostMs - leastMs) * thinkRandom();
    if (!this.flow.isRunning) return never();
    return this.flow.think(isBrief ? Math.min(durationMs, LONGEST_BRIEF_THINK_MS) : durationMs);
  }

  private request(
    method: string,
    path: string,
    options: RequestOptions = NO_OPTIONS,
  ): Promise<Answer> {
    const { flow } = this;
    if (!flow.isRunning) return never();
    if (!isPlainRequest(options)) return this.planAndSend({ method }, path, options);
    // Planning and writing a request are the generator's own work, as in a flow from a file.
    const wasCode = leaveCode();
    try {
      return flow.send(this.code.planner.planPlain(method, path, options, this));
    } finally {
      if (wasCode) enterCode();
    }
  }

  private async planAndSend(
    kind: Parameters<RequestPlanner["plan"]>[0],
    path: string,
    options: RequestOptions & { onEvent?: OnEvent } = NO_OPTIONS,
  ): Promise<StreamAnswer> {
    const { flow } = this;
    const { runs } = flow;
    const planned = await this.code.planner.plan(kind, path, options, this);
    return flow.isRunning && flow.runs === runs ? flow.send(planned, options.onEvent) : never();
  }
}
