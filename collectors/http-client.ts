import { once } from "node:events";
import { Agent, type buildConnector, request } from "undici";
import { PROOFLOAD_VERSION } from "../results/version.js";
import { credentialsOf } from "./credentials.js";

const MAX_ANSWER_BYTES = 16e6;
const CONNECT_TIMEOUT_MS = 3000;
const MAX_QUOTED_LENGTH = 200;

/** Where a service is, and how to be let in. */
export interface ServiceAddress {
  /** It may hold a user and a password. */
  url: URL;
  headers?: Record<string, string>;
  connect?: buildConnector.BuildOptions;
}

export interface Ask {
  /** Under the service's own path. */
  path?: string;
  headers?: Record<string, string>;
  /** Makes it a POST. */
  body?: Uint8Array | string;
  timeoutMs: number;
}

export interface Answer {
  status: number;
  contentType: string;
  body: Buffer;
}

const NETWORK_FAULTS: Record<string, string> = {
  ECONNREFUSED: "nothing listens there",
  ECONNRESET: "it closed the connection",
  UND_ERR_SOCKET: "it closed the connection",
  UND_ERR_CONNECT_TIMEOUT: "it took no connection",
  UND_ERR_RES_EXCEEDED_MAX_SIZE: "its answer is over 16 MB",
  ENOTFOUND: "its host name is unknown",
};

/** Asks one service, over connections of its own. Its errors say why in a few words, without secrets. */
export class HttpClient {
  private readonly agent: Agent;
  private readonly headers: Record<string, string>;

  constructor(private readonly address: ServiceAddress) {
    const connect = { timeout: CONNECT_TIMEOUT_MS, ...address.connect };
    this.agent = new Agent({ maxResponseSize: MAX_ANSWER_BYTES, connect });
    this.headers = { ...credentialsOf(address.url), ...address.headers };
  }

  async ask(ask: Ask): Promise<Answer> {
    const signal = AbortSignal.timeout(ask.timeoutMs);
    // undici heeds a signal only once it has connected.
    const overdue = once(signal, "abort").then(() => Promise.reject(signal.reason));
    try {
      return await Promise.race([this.exchange(ask, signal), overdue]);
    } catch (error) {
      const { code = "", message } = error as NodeJS.ErrnoException;
      const cause = signal.aborted ? "it did not answer in time" : NETWORK_FAULTS[code];
      throw new Error(cause ?? message.trim().split("\n")[0]);
    }
  }

  /** An unwelcome answer in words. A proxy's error page may repeat the credentials. */
  describe({ status, contentType, body }: Answer): string {
    if (contentType.includes("html")) return `it answered ${status} with a web page`;
    const secrets = Object.values(this.headers).flatMap((value) => value.split(" ").slice(-1));
    const quoted = secrets
      .filter((secret) => secret !== "")
      .reduce((text, secret) => text.replaceAll(secret, "[redacted]"), body.toString())
      .replace(/[\s\p{Cc}]+/gu, " ")
      .trim()
      .slice(0, MAX_QUOTED_LENGTH);
    return `it answered ${status}${quoted && ` "${quoted}"`}`;
  }

  close(): Promise<void> {
    return this.agent.destroy();
  }

  private async exchange({ path, headers, body }: Ask, signal: AbortSignal): Promise<Answer> {
    const { origin, pathname, search } = this.address.url;
    const ownPath = path ? pathname.replace(/\/$/, "") + path : pathname;
    const answer = await request(origin + ownPath + search, {
      dispatcher: this.agent,
      signal,
      method: body === undefined ? "GET" : "POST",
      headers: { "user-agent": `proofload/${PROOFLOAD_VERSION}`, ...this.headers, ...headers },
      body,
    });
    return {
      status: answer.statusCode,
      contentType: String(answer.headers["content-type"] ?? ""),
      body: Buffer.from(await answer.body.arrayBuffer()),
    };
  }
}
