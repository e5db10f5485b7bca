import { type Answer, type Ask, HttpClient, type ServiceAddress } from "./http-client.js";
import { type Courier, Refusal } from "./outbox.js";

/** Posts each batch. `inspect` may find a Refusal in an answer that is otherwise good. */
export function httpCourier(
  address: ServiceAddress,
  toAsk: (batch: Buffer) => Ask,
  inspect?: (answer: Answer) => void,
): Courier {
  const client = new HttpClient(address);
  return {
    deliver: async (batch) => {
      const answer = await client.ask(toAsk(batch));
      const { status, contentType } = answer;
      if (status >= 500 || status === 429) throw new Error(client.describe(answer));
      // A user interface or a login page answers 200 to anything.
      if (status >= 300 || contentType.includes("html")) throw new Refusal(client.describe(answer));
      inspect?.(answer);
    },
    close: () => client.close(),
  };
}
