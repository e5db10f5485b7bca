import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { ProfileError, type Samples } from "../samples.js";
import type { AgentReply, AgentRequest } from "./agent-messages.js";
import { SourceMaps } from "./source-maps.js";
import { readV8Profile } from "./v8-profile.js";

const AGENT_PATH = fileURLToPath(new URL("./agent.cjs", import.meta.url));
/** An overloaded server's event loop comes round late. */
const PATIENCE_MS = 5000;

interface Agent {
  pid: number;
  socket: Socket;
  lines: AsyncIterator<string>;
}

/** Listens on loopback for the Node processes of launched servers, and has them profile themselves. */
export class NodeAgents {
  private readonly token = randomUUID();
  private readonly server: Server = createServer((socket) => void this.accept(socket));
  private readonly sockets = new Set<Socket>();
  private readonly agents = new Set<Agent>();
  private readonly maps = new SourceMaps();

  static async open(): Promise<NodeAgents> {
    const agents = new NodeAgents();
    await once(agents.server.listen(0, "127.0.0.1"), "listening");
    return agents;
  }

  /** Every Node process that starts with it loads the agent, however deep behind scripts. */
  withAgent(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
    const { port } = this.server.address() as AddressInfo;
    return {
      ...env,
      NODE_OPTIONS: `${env.NODE_OPTIONS ?? ""} --require ${JSON.stringify(AGENT_PATH)}`.trim(),
      PROOFLOAD_PROFILER: `${port} ${this.token}`,
    };
  }

  /** Without `pids`, as where processes cannot be listed, all of them are asked. */
  async hasServer(pids: number[] | undefined, signal: AbortSignal): Promise<boolean> {
    const replies = await this.ask({ durationMs: 0 }, pids, signal);
    return replies.some(({ isServer }) => isServer);
  }

  async profile(
    durationMs: number,
    pids: number[] | undefined,
    signal: AbortSignal,
  ): Promise<Samples> {
    const replies = await this.ask({ durationMs }, pids, signal);
    const threads = replies.flatMap((reply) => reply.threads);
    const hasFailed = replies.some((reply) => reply.isServer && reply.threads.length === 0);
    if (threads.length === 0 || hasFailed)
      throw new ProfileError("Node's profiler did not start in it.");
    const profiles = threads.map((thread) => ({
      ...thread,
      stacks: readV8Profile(thread, this.maps, AGENT_PATH),
    }));
    // A busy thread stops late, so each is scaled to the time that was asked for.
    const stacks = profiles.flatMap(({ stacks, startEpochMs, endEpochMs }) =>
      stacks.map(({ frames, weight }) => ({
        frames,
        weight: (weight * durationMs) / Math.max(durationMs, endEpochMs - startEpochMs),
      })),
    );
    const sampleWeight = Math.max(...threads.map((thread) => thread.sampleMs));
    const startEpochMs = Math.max(...threads.map((thread) => thread.startEpochMs));
    return { stacks, isTimed: true, sampleWeight, durationMs, startEpochMs };
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private async accept(socket: Socket): Promise<void> {
    this.sockets.add(socket);
    const reader = createInterface({ input: socket }).on("error", () => undefined);
    const lines = reader[Symbol.asyncIterator]();
    const [token, pid] = ((await nextLine(lines)) ?? "").split(" ");
    const agent = { pid: Number(pid), socket, lines };
    if (token === this.token && !socket.closed) this.agents.add(agent);
    else socket.destroy();
    socket.on("close", () => {
      this.agents.delete(agent);
      this.sockets.delete(socket);
    });
  }

  /** A process that has ended meanwhile is left out. One that hangs is an error, or its time would go unseen. */
  private async ask(
    request: AgentRequest,
    pids: number[] | undefined,
    signal: AbortSignal,
  ): Promise<AgentReply[]> {
    const asked = [...this.agents].filter(({ pid }) => pids?.includes(pid) ?? true);
    for (const { socket } of asked) socket.write(`${JSON.stringify(request)}\n`);
    let giveUp = (): void => undefined;
    const late = new Promise<never>((_, reject) => {
      giveUp = (): void => reject(new ProfileError("Its event loop was blocked for too long."));
    });
    const timer = setTimeout(giveUp, request.durationMs + PATIENCE_MS);
    signal.addEventListener("abort", giveUp);
    try {
      const lines = await Promise.race([
        Promise.all(asked.map((each) => nextLine(each.lines))),
        late,
      ]);
      return lines.flatMap((line) => (line?.endsWith("}") ? JSON.parse(line) : []));
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", giveUp);
    }
  }
}

const nextLine = (lines: AsyncIterator<string>): Promise<string | undefined> =>
  lines.next().then(
    ({ value }) => value,
    () => undefined,
  );
