import { connect, type Socket } from "node:net";
import type { Random } from "../../../load/random.js";
import type { Address, ProxyCounts, ProxyFault } from "./messages.js";
import { Relay } from "./relay.js";
import { reset } from "./reset.js";

/** After Node's own 250 ms, a dependency whose backlog is full would be given up for its name's other address. */
const LOCALHOST_ATTEMPT_MS = 60_000;
const NO_ROUTE = ["EADDRNOTAVAIL", "ENETUNREACH", "EAFNOSUPPORT"];

/** Each address of a name has its own error. One that cannot be used from here says the least. */
export function causeOf(error: NodeJS.ErrnoException): string {
  const errors: NodeJS.ErrnoException[] = error instanceof AggregateError ? error.errors : [error];
  const codes = errors.flatMap(({ code }) => code ?? []);
  return codes.find((code) => !NO_ROUTE.includes(code)) ?? codes[0] ?? "unknown";
}

export interface ConnectionContext {
  upstream: Address;
  counts: ProxyCounts;
  random: Random;
  onUpstreamError(code: string): void;
}

/** A connection from the service, and the one to the dependency that it is joined to. */
export class ProxiedConnection {
  private readonly dependency: Socket;
  private readonly requests: Relay;
  private readonly answers: Relay;
  private readonly faults = new Set<ProxyFault>();

  constructor(
    private readonly service: Socket,
    private readonly context: ConnectionContext,
    /** May be called again. */
    private readonly onClose: () => void,
  ) {
    const { upstream, counts } = context;
    const dependency = connect({
      ...upstream,
      ...(upstream.host === "localhost" && {
        autoSelectFamilyAttemptTimeout: LOCALHOST_ATTEMPT_MS,
      }),
      allowHalfOpen: true,
      noDelay: true,
    });
    const onNotReached = (error: Error): void => context.onUpstreamError(causeOf(error));
    dependency.once("error", onNotReached).once("connect", () => {
      dependency.off("error", onNotReached);
      counts.reached += 1;
    });
    this.dependency = dependency;
    this.requests = new Relay(service, dependency, (bytes) => (counts.bytesSent += bytes));
    this.answers = new Relay(dependency, service, (bytes) => (counts.bytesReceived += bytes));
    let open = 2;
    for (const socket of [service, dependency])
      socket.once("close", () => --open === 0 && onClose());
  }

  add(fault: ProxyFault): void {
    if (fault.kind === "reset") {
      reset(this.service);
      reset(this.dependency);
      this.onClose();
    } else if (fault.kind === "refuse") this.close();
    else {
      this.faults.add(fault);
      this.reshape();
    }
  }

  remove(fault: ProxyFault): void {
    if (this.faults.delete(fault)) this.reshape();
  }

  close(): void {
    this.service.destroy();
    this.dependency.destroy();
    this.onClose();
  }

  /** Faults that overlap add their delays, and the narrowest bandwidth counts. */
  private reshape(): void {
    const faults = [...this.faults];
    const isHeld = faults.some(({ kind }) => kind === "hang");
    const limits = faults.flatMap((each) => (each.kind === "bandwidth" ? each.bytesPerSecond : []));
    const delays = faults.filter((each) => each.kind === "latency");
    const { random } = this.context;
    const delayMs = (): number =>
      delays.reduce((sum, each) => sum + each.latencyMs + each.jitterMs * (2 * random() - 1), 0);
    const bothWays = { isHeld, ...(limits.length > 0 && { bytesPerSecond: Math.min(...limits) }) };
    this.requests.shape(isHeld || limits.length > 0 ? bothWays : undefined);
    // Only the answers are delayed, so a round trip grows by the latency once.
    this.answers.shape(
      faults.length > 0 ? { ...bothWays, ...(delays.length > 0 && { delayMs }) } : undefined,
    );
  }
}
