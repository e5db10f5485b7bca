import { suggest } from "../../common/input-error.js";
import { type Dependency, formatAddress, variablePrefixOf } from "../faults.js";
import type { InputDiagnostics, Report } from "../input-diagnostics.js";
import type { ScenarioFile, VariantEntry } from "../schema/scenario-schema.js";
import { mapIn } from "../source/source.js";
import { streamName } from "./traffic-rules.js";

const MAX_DEPENDENCIES = 10;

/** The scenario's dependencies, with this variant's own addresses. */
export function dependenciesOf(
  { dependencies }: Pick<ScenarioFile, "dependencies">,
  variant: VariantEntry,
): Dependency[] {
  return Object.entries(dependencies).map(([name, { upstream, listen, usedBy }]) => {
    const own = variant.dependencies?.[name];
    return { name, upstream: own?.upstream ?? upstream, listen: own?.listen ?? listen, usedBy };
  });
}

/** A variant whose proxy has a fixed address that an earlier variant's has too. */
export function sharingAProxy(file: ScenarioFile): string | undefined {
  const fixed = Object.entries(file.variants).flatMap(([variant, entry]) =>
    dependenciesOf(file, entry).flatMap(({ listen }) =>
      listen ? { variant, address: formatAddress(listen) } : [],
    ),
  );
  return fixed.find(({ variant, address }, index) =>
    fixed.slice(0, index).some((each) => each.address === address && each.variant !== variant),
  )?.variant;
}

function checkFits(
  { upstream, listen }: Dependency,
  variantName: string,
  { url, image, builtin }: VariantEntry,
  report: Report,
): void {
  if (image !== undefined) {
    report(
      [],
      `The proxy listens on loopback, which the container of "${variantName}" cannot reach. Give that variant a command, like docker run --rm --network host -e PORT IMAGE.`,
    );
  }
  if (url && !listen) {
    report(
      [],
      `"${variantName}" is already running, so it cannot be handed a free port. Add listen, like 127.0.0.1:6432, and point the service at that address.`,
    );
  }
  if (typeof upstream !== "string") {
    const host = upstream.host === "localhost" ? "127.0.0.1" : upstream.host;
    if (listen?.port === upstream.port && listen.host === host)
      report(["listen"], "The proxy cannot listen where the dependency does. Use another port.");
    if (builtin !== undefined && !listen)
      report(["upstream"], `"${variantName}" is the built-in target. Write upstream: origin.`);
  } else if (builtin === undefined) {
    report(
      ["upstream"],
      `Only the built-in target comes with its own ${upstream}, and "${variantName}" is another server. Give an address, like 127.0.0.1:5432.`,
    );
  } else if (upstream === "origin" ? mapIn(builtin).withoutOrigin : !mapIn(builtin).cache)
    report(["upstream"], `"${variantName}" starts no ${upstream}. Change its builtin settings.`);
}

function checkUsedBy({ dependencies, traffic }: ScenarioFile, diagnostics: InputDiagnostics): void {
  // A flow function names its requests only as it runs.
  if (traffic.some(({ flow }) => flow)) return;
  const names = traffic.flatMap((stream, index) => [
    streamName(stream, index),
    ...(stream.requests ?? []).flatMap(({ name }) => name ?? []),
  ]);
  for (const [name, { usedBy = [] }] of Object.entries(dependencies)) {
    usedBy.forEach((user, index) => {
      if (names.includes(user)) return;
      const message = `"${user}" is not a stream or a named request. ${suggest(user, names)}`;
      diagnostics.add(["dependencies", name, "usedBy", index], message);
    });
  }
}

function checkAddressesDiffer(all: readonly Dependency[], diagnostics: InputDiagnostics): void {
  const keyOf = (address: Dependency["upstream"]): string =>
    typeof address === "string" ? address : formatAddress(address);
  for (const { name, listen, upstream } of all) {
    const clash = all.find(
      (other) =>
        (listen && other.listen && keyOf(listen) === keyOf(other.listen)) ||
        (typeof upstream === "string" && other.upstream === upstream),
    );
    if (clash && clash.name !== name)
      diagnostics.add(["dependencies", name], `${clash.name} has this address too. Change one.`);
  }
}

export function checkDependencies(file: ScenarioFile, diagnostics: InputDiagnostics): void {
  const names = Object.keys(file.dependencies);
  if (names.length > MAX_DEPENDENCIES) {
    diagnostics.add(["dependencies"], `Use at most ${MAX_DEPENDENCIES} dependencies.`);
    return;
  }
  for (const name of names) {
    const prefix = variablePrefixOf(name);
    const first = names.find((other) => variablePrefixOf(other) === prefix);
    if (first !== name)
      diagnostics.add(["dependencies", name], `${first} sets ${prefix}_PORT too. Rename one.`);
  }
  checkUsedBy(file, diagnostics);
  for (const [variantName, variant] of Object.entries(file.variants)) {
    for (const name of Object.keys(variant.dependencies ?? {})) {
      if (names.includes(name)) continue;
      const message = `"${name}" is not one of the scenario's dependencies. ${suggest(name, names)}`;
      diagnostics.add(["variants", variantName, "dependencies", name], message);
    }
    const own = dependenciesOf(file, variant);
    checkAddressesDiffer(own, diagnostics);
    for (const each of own) {
      checkFits(each, variantName, variant, (path, message) =>
        diagnostics.add(["dependencies", each.name, ...path], message),
      );
    }
  }
}
