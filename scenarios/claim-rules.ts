import { parseFinding } from "../results/finding.js";
import { suggest } from "../results/input-error.js";
import type { Claims } from "../results/judge.js";
import { type Ability, findMetric } from "../results/metrics.js";
import type { Subjects } from "../results/reference.js";
import { parseThreshold } from "../results/threshold.js";
import type { Mistakes } from "./mistakes.js";
import { isPlain } from "./request-rules.js";
import type { Scenario, ScenarioObservation, ScenarioVariant, Stream } from "./scenario.js";
import type { ScenarioFile } from "./schema.js";
import type { FieldPath, ScenarioSource } from "./source.js";
import { metricsSourcesOf } from "./variant-rules.js";

const COUNTER_NAME = /_(total|count|sum|bucket)$/;

export function toObservations(
  { observe }: ScenarioFile,
  variants: readonly ScenarioVariant<unknown>[],
  source: ScenarioSource,
  mistakes: Mistakes,
): ScenarioObservation[] {
  const sources = [...new Set(variants.flatMap(metricsSourcesOf))];
  return Object.entries(observe).map(([name, { take, ...observation }]) => {
    const path = ["observe", name];
    if (findMetric(name))
      mistakes.add(path, `"${name}" is one of proofload's own metrics. Use another name.`);
    if (!sources.includes(observation.from)) {
      const mend =
        sources.length > 0
          ? suggest(observation.from, sources)
          : "Add one under a variant's metrics.";
      mistakes.add(
        [...path, "from"],
        `No variant has a metrics endpoint named "${observation.from}". ${mend}`,
      );
    }
    if (take === undefined && !COUNTER_NAME.test(observation.metric)) {
      mistakes.add(
        path,
        "Say what to take: add take: peak for a gauge, or take: increase for a counter.",
      );
    }
    return {
      ...observation,
      name,
      take: take ?? "increase",
      place: source.placeOf([...path, "metric"]),
    };
  });
}

type Parts = Pick<Scenario<unknown>, "variants" | "traffic" | "observations">;

/** A threshold names its scope by names alone, so no two things may share one. */
function checkNamesDiffer({ variants, traffic }: Parts, mistakes: Mistakes): void {
  const taken = new Set(variants.map(({ name }) => name));
  const claim = (name: string | undefined, path: FieldPath): void => {
    if (name === undefined) return;
    if (taken.has(name))
      mistakes.add(
        [...path, "name"],
        `"${name}" already names a variant, stream or request. Use another name.`,
      );
    taken.add(name);
  };
  traffic.forEach((stream, index) => {
    claim(stream.name, ["traffic", index]);
    stream.requests?.forEach(({ name }, step) => {
      claim(name, ["traffic", index, "requests", step]);
    });
  });
}

function abilitiesOf({ requests = [{}], retry, followRedirects }: Stream): Ability[] {
  const has: Record<Ability, unknown> = {
    events: !requests.every(isPlain),
    retries: retry,
    redirects: followRedirects,
    polls: requests.some(({ longPoll }) => longPoll),
    http: requests.some(({ grpc }) => !grpc),
    grpc: requests.some(({ grpc }) => grpc),
  };
  return (Object.keys(has) as Ability[]).filter((ability) => has[ability]);
}

function subjectsOf(
  { engine, proxy }: ScenarioFile,
  { variants, traffic, observations }: Parts,
): Subjects {
  return {
    metersWire: engine !== "autocannon" && !proxy,
    variants: variants.map((variant) => ({
      name: variant.name,
      launched: variant.server.kind !== "url",
      secure: variant.server.kind === "url" && variant.server.url.protocol === "https:",
      observed: observations
        .filter(({ from }) => metricsSourcesOf(variant).includes(from))
        .map(({ name }) => name),
    })),
    streams: traffic.map((stream) => ({
      name: stream.name,
      slow: stream.slow !== undefined,
      bursts: Boolean(stream.bursts?.length),
      requests: (stream.requests ?? []).flatMap((request) => request.name ?? []),
      abilities: abilitiesOf(stream),
    })),
  };
}

export function toClaims(file: ScenarioFile, parts: Parts, mistakes: Mistakes): Claims {
  checkNamesDiffer(parts, mistakes);
  const { thresholds, finding } = file;
  const subjects = subjectsOf(file, parts);
  return {
    thresholds: thresholds.flatMap(
      (text, index) =>
        mistakes.attempt(["thresholds", index], () => parseThreshold(text, subjects)) ?? [],
    ),
    finding:
      finding === undefined
        ? undefined
        : mistakes.attempt(["finding"], () => parseFinding(finding, subjects)),
  };
}
