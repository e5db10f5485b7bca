import { createServer, type Server, type Socket } from "node:net";
import type { Random } from "../../../load/random.js";
import { descriptorShortage, OUT_OF_DESCRIPTORS } from "./descriptor-shortage.js";
import type { ProxyConfig, ProxyCounts, ProxyFault } from "./messages.js";
import { ProxiedConnection } from "./proxied-connection.js";
import { reset } from "./reset.js";

/** After a hang, a service may open its whole pool at once. */
const BACKLOG = 4096;
/** One for the connection to the dependency, and one to accept the next. */
const SPARE_DESCRIPTORS = 2;

const breaks = ({ kind }: ProxyFault): boolean => kind === "reset" || kind === "refuse";

/** Picks connections evenly and not by chance, so that a share of a small pool is never none of it. */
function pickerOf({ share }: ProxyFault): () => boolean {
  let seen = 0;
  const wanted = (of: number): number => Math.ceil(of * share - 1e-9);
  return () => wanted(++seen) > wanted(seen - 1);
}

/** A TCP proxy on which faults can be started and ended. */
export class ProxyServer {
  readonly counts: ProxyCounts = {
    connections: 0,
    openConnections: 0,
    peakOpenConnections: 0,
    bytesSent: 0,
    bytesReceived: 0,
    reached: 0,
  };
  /** For the jitter. */
  random: Random = Math.random;
  private readonly connections = new Set<ProxiedConnection>();
  private readonly faults = new Map<ProxyFault, () => boolean>();
  private listener: Server | undefined;

  constructor(
    private readonly config: ProxyConfig,
    private readonly onFailure: (code: string) => void,
  ) {}

  listen(onListening?: () => void): void {
    const options = { allowHalfOpen: true, noDelay: true };
    this.listener = createServer(options, (socket) => this.accept(socket))
      .on("error", ({ code = "unknown" }: NodeJS.ErrnoException) => this.onFailure(code))
      .listen({ ...this.config.listen, backlog: BACKLOG }, onListening);
  }

  start(fault: ProxyFault): void {
    const picks = pickerOf(fault);
    this.faults.set(fault, picks);
    if (this.refusesAll) this.stopListening();
    for (const connection of this.connections) if (picks()) connection.add(fault);
  }

  end(fault: ProxyFault): void {
    if (!this.faults.delete(fault)) return;
    for (const connection of this.connections) connection.remove(fault);
    if (!this.listener && !this.refusesAll) this.listen();
  }

  close(): void {
    this.faults.clear();
    this.stopListening();
    for (const connection of this.connections) connection.close();
  }

  /** Reports a failure if the next connection could not be accepted. */
  checkDescriptors(): void {
    const code = descriptorShortage(SPARE_DESCRIPTORS);
    if (code) this.onFailure(code);
  }

  /** Only a closed port gives ECONNREFUSED, and a port cannot be closed for a share of connections. */
  private get refusesAll(): boolean {
    return [...this.faults.keys()].some(({ kind, share }) => kind === "refuse" && share === 1);
  }

  private stopListening(): void {
    this.listener?.close();
    this.listener = undefined;
  }

  private countWhileOpen(socket: Socket): void {
    const { counts } = this;
    counts.openConnections += 1;
    counts.peakOpenConnections = Math.max(counts.peakOpenConnections, counts.openConnections);
    const onGone = (): void => {
      socket.off("end", onGone).off("close", onGone);
      counts.openConnections -= 1;
    };
    socket.on("end", onGone).on("close", onGone);
  }

  private accept(socket: Socket): void {
    const { counts, connections } = this;
    counts.connections += 1;
    this.checkDescriptors();
    // A connection that is broken uses up no other fault's share.
    if ([...this.faults].some(([fault, picks]) => breaks(fault) && picks())) {
      reset(socket.on("error", () => undefined));
      return;
    }
    const context = {
      upstream: this.config.upstream,
      counts,
      random: (): number => this.random(),
      onUpstreamError: (code: string): void => {
        counts.upstreamError = code;
        // This machine's limits are no fault of the dependency.
        const isOutOfPorts = code === "EADDRNOTAVAIL" && counts.reached > 0;
        if (isOutOfPorts || OUT_OF_DESCRIPTORS.includes(code)) this.onFailure(code);
      },
    };
    const connection = new ProxiedConnection(socket, context, () => connections.delete(connection));
    connections.add(connection);
    this.countWhileOpen(socket);
    for (const [fault, picks] of this.faults) if (!breaks(fault) && picks()) connection.add(fault);
  }
}
