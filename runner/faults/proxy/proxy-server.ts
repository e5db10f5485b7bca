import { createServer, type Server, type Socket } from "node:net";
import type { Random } from "../../../load/random.js";
import type { ProxyConfig, ProxyCounts, ProxyFault } from "./messages.js";
import { ProxiedConnection, reset } from "./proxied-connection.js";

/** After a hang, a service may open its whole pool at once. */
const BACKLOG = 4096;
/** These are this machine's limits, and no fault of the dependency. */
const LOCAL_ERRORS = ["EMFILE", "ENFILE", "EADDRNOTAVAIL"];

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

  /** Only a closed port gives ECONNREFUSED, and a port cannot be closed for a share of connections. */
  private get refusesAll(): boolean {
    return [...this.faults.keys()].some(({ kind, share }) => kind === "refuse" && share === 1);
  }

  private stopListening(): void {
    this.listener?.close();
    this.listener = undefined;
  }

  private accept(socket: Socket): void {
    const { counts, connections } = this;
    counts.connections += 1;
    const faults = [...this.faults].flatMap(([fault, picks]) => (picks() ? fault : []));
    if (faults.some(({ kind }) => kind === "reset" || kind === "refuse")) {
      reset(socket.on("error", () => undefined));
      return;
    }
    const context = {
      upstream: this.config.upstream,
      counts,
      random: (): number => this.random(),
      onUpstreamError: (code: string): void => {
        counts.upstreamError = code;
        if (LOCAL_ERRORS.includes(code)) this.onFailure(code);
      },
    };
    const connection = new ProxiedConnection(socket, context, () => {
      connections.delete(connection);
      counts.openConnections = connections.size;
    });
    counts.openConnections = connections.add(connection).size;
    for (const fault of faults) connection.add(fault);
  }
}
