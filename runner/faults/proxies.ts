import { InputError } from "../../common/input-error.js";
import {
  type Address,
  type BuiltinUpstream,
  type Dependency,
  formatAddress,
  proxyVariablesOf,
} from "../../scenarios/faults.js";
import { releasePort, reserveFreePort } from "../../targets/launchers/ports.js";
import { FaultProxy } from "./proxy/fault-proxy.js";

const LOOPBACK = "127.0.0.1";

/**
 * By the address on which they listen. A running service stays connected between rounds, so a whole
 * run holds its proxies open, and each round finds them here.
 */
const openProxies = new Map<string, { proxy: FaultProxy; holders: number }>();

/** The proxies of one variant's dependencies. */
export class Proxies {
  readonly byName = new Map<string, FaultProxy>();

  private constructor(private readonly dependencies: readonly Dependency[]) {}

  /** Those of the built-in target wait for `reroute`. Throws an InputError if one cannot listen. */
  static async open(dependencies: readonly Dependency[]): Promise<Proxies> {
    const proxies = new Proxies(dependencies);
    try {
      for (const each of dependencies)
        if (typeof each.upstream !== "string") await proxies.hold(each, each.upstream);
    } catch (error) {
      await proxies.close();
      throw error;
    }
    return proxies;
  }

  /** Such as DB_HOST and DB_PORT. */
  get variables(): Record<string, string> {
    const each = [...this.byName].map(([name, { config }]) =>
      proxyVariablesOf(name, config.listen),
    );
    return Object.assign({}, ...each);
  }

  /** Where the built-in target is to connect, for a process of its own that listens on this port. */
  async reroute(upstream: BuiltinUpstream, port: number): Promise<string> {
    const direct = { host: LOOPBACK, port };
    const dependency = this.dependencies.find((each) => each.upstream === upstream);
    return formatAddress(dependency ? (await this.hold(dependency, direct)).config.listen : direct);
  }

  /** Says which dependencies their proxies never reached, as a cause for some other failure. */
  async unreached(): Promise<string[]> {
    const sentences = [...this.byName].map(async ([name, proxy]) => {
      const { reached, upstreamError } = (await proxy.read()) ?? {};
      if (reached !== 0 || !upstreamError) return [];
      return `The proxy of ${name} could not connect to ${formatAddress(proxy.config.upstream)} (${upstreamError}). Start the dependency, or correct its upstream.`;
    });
    return (await Promise.all(sentences)).flat();
  }

  async close(): Promise<void> {
    const held = [...this.byName.values()];
    this.byName.clear();
    for (const proxy of held) {
      const key = formatAddress(proxy.config.listen);
      const shared = openProxies.get(key);
      if (!shared || --shared.holders > 0) continue;
      openProxies.delete(key);
      await proxy.close();
      releasePort(proxy.config.listen.port);
    }
  }

  private async hold({ name, listen: fixed }: Dependency, upstream: Address): Promise<FaultProxy> {
    const listen = fixed ?? { host: LOOPBACK, port: await reserveFreePort() };
    const key = formatAddress(listen);
    const shared = openProxies.get(key) ?? {
      proxy: new FaultProxy({ listen, upstream }),
      holders: 0,
    };
    const { proxy } = shared;
    openProxies.set(key, shared);
    shared.holders += 1;
    this.byName.set(name, proxy);
    const isSame = formatAddress(proxy.config.upstream) === formatAddress(upstream);
    const { failure } = isSame ? await proxy.opened : { failure: "another proxy has that address" };
    if (!failure) return proxy;
    const cause = failure === "EADDRINUSE" ? "something listens there already" : failure;
    throw new InputError(
      `The proxy of ${name} cannot listen on ${key}: ${cause}. Free that port, or give another in listen.`,
    );
  }
}
