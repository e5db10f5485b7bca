import { HttpClient, type ServiceAddress } from "../http-client.js";
import { readProfile } from "./read-profile.js";
import { ProfileError, type Samples } from "./samples.js";

const INDEX_PATH = "/debug/pprof/";
const INDEX_TIMEOUT_MS = 2000;
const PATIENCE_MS = 10_000;

async function withClient<Value>(
  address: ServiceAddress,
  signal: AbortSignal,
  use: (client: HttpClient) => Promise<Value>,
): Promise<Value> {
  const client = new HttpClient(address);
  const close = (): void => void client.close();
  signal.addEventListener("abort", close);
  try {
    return await use(client);
  } finally {
    signal.removeEventListener("abort", close);
    close();
  }
}

/** The first of these that serves Go's `net/http/pprof`. A server may answer 200 to anything, so the page is read. */
export async function findPprofEndpoint(
  addresses: readonly ServiceAddress[],
  signal: AbortSignal,
): Promise<ServiceAddress | undefined> {
  const hasIndex = (client: HttpClient): Promise<boolean> =>
    client.ask({ path: INDEX_PATH, timeoutMs: INDEX_TIMEOUT_MS }).then(
      ({ status, body }) => status === 200 && body.includes("goroutine?debug="),
      () => false,
    );
  const found = await Promise.all(addresses.map((each) => withClient(each, signal, hasIndex)));
  return addresses[found.indexOf(true)];
}

export function fetchPprof(
  address: ServiceAddress,
  seconds: number,
  signal: AbortSignal,
): Promise<Samples> {
  const path = `${INDEX_PATH}profile?seconds=${seconds}`;
  const failure = (why: string): ProfileError => new ProfileError(`GET ${path} failed: ${why}.`);
  return withClient(address, signal, async (client) => {
    const answer = await client
      .ask({ path, timeoutMs: 1000 * seconds + PATIENCE_MS })
      .catch(({ message }: Error) => Promise.reject(failure(message)));
    if (answer.status !== 200) throw failure(client.describe(answer));
    return readProfile(answer.body);
  });
}
