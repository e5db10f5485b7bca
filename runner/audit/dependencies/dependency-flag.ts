// Reads `--dependency [name=]host:port[,listen=address]`.
import { InputError } from "../../../common/input-error.js";
import { isAllowedHost } from "../../../load/host-guard.js";
import { formatAddress } from "../../../scenarios/faults.js";
import type { InputDiagnostics } from "../../../scenarios/input-diagnostics.js";
import type { OptionsOf } from "../../../scenarios/options/options.js";
import { parseAddress } from "../../../scenarios/schema/event-schema.js";

const FORM = /^(?:([\w-]+)=)?([^=,]+)(?:,listen=([^=,]+))?$/;
const USUAL_NAME = "db";

/** As a scenario file has them. */
export type WrittenDependencies = Record<string, { upstream: string; listen?: string }>;

/** A fault can use up the dependency's connections, and so harm its other clients. */
function guardUpstream(upstream: string, allowedHosts: readonly string[] = []): void {
  const address = parseAddress(upstream);
  const url = `tcp://${formatAddress(address).toLowerCase()}`;
  if (!URL.canParse(url)) throw new InputError("That is not a host. Write it like 127.0.0.1:5432.");
  if (isAllowedHost(new URL(url), allowedHosts)) return;
  throw new InputError(
    `The audit can make the service open hundreds of connections, and ${address.host} is not on loopback. If it is yours to test, add --allow-host ${address.host}.`,
  );
}

/** The text is never echoed: it may be a URL with a password. */
export function readDependencyFlags(
  { dependency: flags = [], url, image, allowHost }: OptionsOf<"audit"> & { url?: string },
  diagnostics: InputDiagnostics,
): WrittenDependencies {
  const dependencies = new Map<string, WrittenDependencies[string]>();
  const read = (text: string): void => {
    const [, name = USUAL_NAME, upstream, listen] = FORM.exec(text) ?? [];
    if (upstream === undefined)
      throw new InputError("Write db=127.0.0.1:5432, or db=127.0.0.1:5432,listen=6432.");
    guardUpstream(upstream, allowHost);
    if (dependencies.has(name))
      throw new InputError(`Two are named ${name}. Name each, like cache=127.0.0.1:6379.`);
    if (image !== undefined) {
      throw new InputError(
        "A container cannot reach the proxy on loopback. Use --command, like docker run --rm --network host -e PORT -e DB_PORT IMAGE.",
      );
    }
    if (url !== undefined && listen === undefined) {
      throw new InputError(
        `A running service cannot be handed a free port. Write ${name}=${upstream},listen=6432, and point the service at 127.0.0.1:6432.`,
      );
    }
    dependencies.set(name, { upstream, listen });
  };
  for (const text of flags) diagnostics.attempt(["dependency"], () => read(text));
  return Object.fromEntries(dependencies);
}
