import { type Exposition, parseExposition } from "./exposition.js";
import { HttpClient, type ServiceAddress } from "./http-client.js";

/** Reads one `/metrics` endpoint. */
export class Scraper {
  private readonly client: HttpClient;

  constructor(
    address: ServiceAddress,
    private readonly onScrape?: (exposition: Exposition) => void,
  ) {
    this.client = new HttpClient(address);
  }

  async scrape(timeoutMs: number): Promise<Exposition> {
    const { status, body } = await this.client.ask({
      headers: { accept: "text/plain" },
      timeoutMs,
    });
    if (status !== 200) throw new Error(`it answered ${status}`);
    const exposition = parseExposition(body.toString());
    this.onScrape?.(exposition);
    return exposition;
  }

  close(): Promise<void> {
    return this.client.close();
  }
}
