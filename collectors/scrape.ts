import { Agent, type buildConnector, request } from "undici";
import { PROOFLOAD_VERSION } from "../results/version.js";
import { type Exposition, parseExposition } from "./exposition.js";

const MAX_EXPOSITION_BYTES = 16e6;

/** Reads one `/metrics` endpoint over a connection of its own. */
export class Scraper {
  private readonly agent: Agent;

  constructor(
    private readonly url: string,
    connect: buildConnector.BuildOptions,
  ) {
    this.agent = new Agent({ maxResponseSize: MAX_EXPOSITION_BYTES, connect });
  }

  async scrape(timeoutMs: number): Promise<Exposition> {
    const { statusCode, body } = await request(this.url, {
      dispatcher: this.agent,
      signal: AbortSignal.timeout(timeoutMs),
      headers: { accept: "text/plain", "user-agent": `proofload/${PROOFLOAD_VERSION}` },
    });
    const text = await body.text();
    if (statusCode !== 200) throw new Error(`it answered ${statusCode}`);
    return parseExposition(text);
  }

  close(): Promise<void> {
    return this.agent.destroy();
  }
}
