import { setMaxListeners } from "node:events";
import { sleepUntil } from "../../load/clock.js";
import { UnreachableError } from "../../load/wire/endpoint.js";
import type { TargetError } from "../../targets/launchers/launched.js";
import type { LoadedVariant } from "../prepare/prepared-scenario.js";
import { launch } from "../round/launch.js";
import type { RunOptions } from "../run-scenario.js";
import { ServerOutputs } from "../server-outputs.js";
import { type Answer, AuditTarget, type Reply } from "./audit-target.js";
import type { Audit } from "./prepare-audit.js";
import { describeReply } from "./words.js";

/** A proxy is there only from the audit's start, so a service needs time to connect to it. */
export const CONNECT_WITHIN_MS = 10_000;
export const ASK_AGAIN_MS = 500;

/**
 * Launch, use, stop. If the server crashes, that aborts the target's signal and is returned.
 * Throws a TargetError or an UnreachableError if it does not come up.
 */
export async function withServer(
  audit: Audit,
  options: Pick<RunOptions, "signal" | "outputs">,
  use: (target: AuditTarget) => Promise<void>,
): Promise<TargetError | undefined> {
  const over = new AbortController();
  const signal = AbortSignal.any([over.signal, ...(options.signal ? [options.signal] : [])]);
  setMaxListeners(0, signal);
  const { outputs = new ServerOutputs() } = options;
  const written = audit.scenario.variants[0] as LoadedVariant;
  const variant = { ...written, server: { ...written.server, isFromFlags: true } };
  const output = outputs.logOf(variant.name, audit.scenario.scrub);
  // A launcher's caveats are about figures that an audit does not take.
  const launched = await launch({ variant, output, warnings: new Set() }, signal);
  let crash: TargetError | undefined;
  void launched.crashed.then((error) => {
    crash = error;
    over.abort();
  });
  const [used] = await Promise.allSettled([AuditTarget.reach(audit, launched, signal).then(use)]);
  over.abort();
  await launched.stop();
  // A crash explains whatever else went wrong, so it takes that error's place.
  if (!crash && used.status === "rejected") throw used.reason;
  return crash;
}

async function askOnceConnected(target: AuditTarget): Promise<Reply> {
  const { launched, signal } = target;
  const untilMs = performance.now() + (launched.proxies.byName.size > 0 ? CONNECT_WITHIN_MS : 0);
  for (;;) {
    const reply = await target.ask();
    const isUp = "status" in reply && reply.status < 500;
    if (isUp || signal.aborted || performance.now() >= untilMs) return reply;
    await sleepUntil(performance.now() + ASK_AGAIN_MS, signal);
  }
}

/** The page as it is usually served. Undefined if the audit was ended meanwhile. */
export async function readPage(target: AuditTarget): Promise<Answer | undefined> {
  // The first answer of a server that has just started says little of how long the page takes.
  const first = await askOnceConnected(target);
  const again = "status" in first ? await target.ask() : first;
  const page = "status" in again && again.status !== 429 ? again : first;
  if (target.signal.aborted) return undefined;
  if ("status" in page) return page;
  // Under TLS 1.3 a certificate is refused only after the handshake seems to have succeeded.
  const fix =
    target.endpoint.tls && page.error !== "timeout"
      ? "If it wants a client certificate, give one that it trusts with --cert and --key."
      : "Check the address, the scheme and --timeout.";
  const [cause = fix] = await target.launched.proxies.unreached();
  throw new UnreachableError(`The page got ${describeReply(page)} over HTTP/1.1. ${cause}`);
}
