// Whether the page is served with the help of a dependency. Its status alone does not tell, since
// a service may answer from a cache or a fallback.
import { sleepUntil } from "../../../load/clock.js";
import { formatAddress, variablePrefixOf } from "../../../scenarios/faults.js";
import { type AuditTarget, isSuccess, type Reply } from "../audit-target.js";
import { ASK_AGAIN_MS } from "../audited-server.js";

export const TRIAL_REQUESTS = 10;
const FEWEST_USING = 7;
/** Leaves time for a call that the service does not wait for. */
const LEAST_WINDOW_MS = 30;

export interface PageUse {
  isUsed: boolean;
  /** The requests that the dependency answered for. */
  using: number;
  /** What ended the trial, if the page did not succeed. */
  failure?: Reply;
}

/** Each request is compared with a pause as long, so that heartbeats and background jobs do not count. */
async function tryPage(target: AuditTarget, name: string): Promise<PageUse> {
  const { launched, signal } = target;
  const received = async (): Promise<number> =>
    (await launched.proxies.byName.get(name)?.read())?.bytesReceived ?? 0;
  let using = 0;
  for (let asked = 0; asked < TRIAL_REQUESTS && !signal.aborted; asked++) {
    const [startMs, before] = [performance.now(), await received()];
    const reply = await target.ask();
    if ("error" in reply || !isSuccess(reply.status))
      return { isUsed: false, using, failure: reply };
    await sleepUntil(startMs + LEAST_WINDOW_MS, signal);
    const [endMs, after] = [performance.now(), await received()];
    await sleepUntil(2 * endMs - startMs, signal);
    if (after - before > (await received()) - after) using += 1;
  }
  return { isUsed: using >= FEWEST_USING, using };
}

/** Tries until the page uses the dependency or the time is up, and at least twice. */
export async function awaitPageUse(
  target: AuditTarget,
  name: string,
  untilMs: number,
): Promise<PageUse> {
  for (let tries = 1; ; tries++) {
    const use = await tryPage(target, name);
    const isOver = target.signal.aborted || (tries > 1 && performance.now() >= untilMs);
    if (use.isUsed || isOver) return use;
    await sleepUntil(performance.now() + ASK_AGAIN_MS, target.signal);
  }
}

/** Undefined if the service has reached the dependency through its proxy. */
export async function whyUnconnected(
  { launched }: AuditTarget,
  name: string,
): Promise<string | undefined> {
  const proxy = launched.proxies.byName.get(name);
  const { connections, reached, upstreamError } = (await proxy?.read()) ?? {};
  if (!proxy || reached !== 0) return undefined;
  const { listen, upstream } = proxy.config;
  if (connections)
    return `The proxy of ${name} could not connect to ${formatAddress(upstream)} (${upstreamError}). Start it, or correct --dependency.`;
  const prefix = variablePrefixOf(name);
  const where = launched.main ? `$${prefix}_HOST and $${prefix}_PORT` : formatAddress(listen);
  return `Nothing connected to the proxy of ${name}. Make the service connect to ${where}, and name a page that needs ${name} with --path.`;
}
