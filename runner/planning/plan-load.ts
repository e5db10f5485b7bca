// Planning turns a scenario into plain data for the load threads. It sends nothing.
import type { Endpoint, LoadPlan, RequestStreamPlan } from "../../load/plan.js";
import { spreadEachHost, spreadOverHosts } from "../../load/wire/addresses.js";
import type { Stream } from "../../scenarios/scenario.js";
import type { LoadedScenario } from "../prepare/prepared-scenario.js";
import { type PlanContext, planTraffic } from "./plan-traffic.js";

const MAX_TRACES_PER_SECOND = 100;

/** What is known of a round before its set-up. */
export interface RoundInputs {
  url: URL;
  endpoint: Endpoint;
  /** The variant's other servers, by name: as they are written, and as they are reached. */
  hostUrls?: Record<string, URL>;
  hosts?: Record<string, Endpoint>;
  seed: number;
  arrivalCounters: BigInt64Array;
}

/** The same, with what the set-up learned from the server. */
export type PlanInputs = RoundInputs & Pick<PlanContext, "shared" | "cookies" | "grpcMethods">;

/** One for each stream. They last through warm-ups and rounds, so that no data row is reused early. */
export function createArrivalCounters({ traffic }: LoadedScenario): BigInt64Array {
  return new BigInt64Array(new SharedArrayBuffer(BigInt64Array.BYTES_PER_ELEMENT * traffic.length));
}

function contextOf(scenario: LoadedScenario, inputs: PlanInputs): PlanContext {
  const { folder, variables, scrubPath, module } = scenario;
  const functions = module?.functions ?? [];
  return { ...inputs, folder, variables, scrubPath, moduleUrl: module?.url, functions };
}

/** The scenario's `setup` requests, as a stream with one arrival. */
export function planSetup(
  scenario: LoadedScenario,
  inputs: RoundInputs & Pick<PlanInputs, "grpcMethods">,
): RequestStreamPlan {
  const context = contextOf(scenario, {
    ...inputs,
    arrivalCounters: new BigInt64Array(1),
    shared: new Map(),
    cookies: [],
  });
  return planTraffic([scenario.setup as Stream], context).streams[0] as RequestStreamPlan;
}

function withSampledAnswers(stream: RequestStreamPlan): RequestStreamPlan {
  return {
    ...stream,
    requests: stream.requests.map((each) => ({ ...each, samplesAnswers: true })),
  };
}

export function planLoad(scenario: LoadedScenario, inputs: PlanInputs): LoadPlan {
  const { streams, slowStreams } = planTraffic(scenario.traffic, contextOf(scenario, inputs));
  const launches = scenario.variants.some(({ server }) => server.kind !== "url");
  const isGate = scenario.claims.acceptedAnswers !== undefined;
  return {
    endpoint: spreadOverHosts(inputs.endpoint),
    ...(inputs.hosts && { hosts: spreadEachHost(inputs.hosts) }),
    engine: scenario.engine,
    seed: inputs.seed,
    streams: isGate ? streams.map(withSampledAnswers) : streams,
    slowStreams,
    tracing: { fraction: scenario.traceShare, mostPerSecond: MAX_TRACES_PER_SECOND },
    ...(scenario.failingAnswers && { failingAnswers: { reportsValues: launches } }),
  };
}
