// One order, from the account to the certificate (RFC 8555, section 7.4).
import { setTimeout as sleep } from "node:timers/promises";
import acme from "acme-client";
import { AuthorityError, connectAuthority, quote } from "./authority.js";
import { type Certificate, newKeyPem, parseCertificate } from "./certificate.js";

/** Less than the launcher waits for the target, so that the user learns the cause. */
const ORDER_TIMEOUT_MS = 45_000;
const POLL_MS = { first: 100, longest: 2000 };

export interface OrderInputs {
  directoryUrl: string;
  hosts: readonly string[];
  accountKey: string;
  /** What the plain HTTP port answers, by path. */
  challenges: Map<string, string>;
}

/** Looks first: asked to create an account that exists, the library sends an update that may be refused. */
async function signIn(client: acme.Client): Promise<void> {
  try {
    await client.createAccount({ onlyReturnExisting: true });
  } catch (error) {
    if (error instanceof AuthorityError) throw error;
    await client.createAccount({ termsOfServiceAgreed: true });
  }
}

async function offerAnswers(
  client: acme.Client,
  order: acme.Order,
  challenges: Map<string, string>,
): Promise<void> {
  for (const { status, identifier, challenges: offered } of await client.getAuthorizations(order)) {
    // An authority remembers a recent proof.
    if (status !== "pending") continue;
    const challenge = offered.find(({ type }) => type === "http-01");
    if (!challenge)
      throw new AuthorityError(
        `The authority offers no HTTP-01 challenge for ${quote(identifier.value)}, and the target can answer no other kind.`,
      );
    const answer = await client.getChallengeKeyAuthorization(challenge);
    challenges.set(`/.well-known/acme-challenge/${challenge.token}`, answer);
    if (challenge.status === "pending") await client.completeChallenge(challenge);
  }
}

const detailOf = (problem: object | undefined): string =>
  quote(problem && "detail" in problem ? problem.detail : "no reason given");

async function explainInvalid(client: acme.Client, order: acme.Order): Promise<string> {
  for (const { identifier, challenges } of await client.getAuthorizations(order)) {
    const failed = challenges.find(({ status }) => status === "invalid");
    if (failed)
      return `The challenge for ${quote(identifier.value)} failed: ${detailOf(failed.error)}. The name must resolve to this machine, and the authority must reach tls.redirectPort there.`;
  }
  return `The authority gave up the order: ${detailOf(order.error)}.`;
}

/** Polls until the authority has decided. */
async function settled(
  client: acme.Client,
  placed: acme.Order,
  signal: AbortSignal,
): Promise<acme.Order> {
  let order = placed;
  for (let waitMs = POLL_MS.first; ["pending", "processing"].includes(order.status); waitMs *= 2) {
    await sleep(Math.min(waitMs, POLL_MS.longest), undefined, { signal });
    order = await client.getOrder(order);
  }
  if (order.status === "invalid") throw new AuthorityError(await explainInvalid(client, order));
  return order;
}

async function fetchPem(
  { directoryUrl, hosts, accountKey, challenges }: OrderInputs,
  signal: AbortSignal,
): Promise<string> {
  const client = connectAuthority(directoryUrl, accountKey, signal);
  await signIn(client);
  const identifiers = hosts.map((value) => ({ type: "dns", value }));
  const placed = await client.createOrder({ identifiers });
  await offerAnswers(client, placed, challenges);
  const ready = await settled(client, placed, signal);
  const [key, request] = await acme.crypto.createCsr({ altNames: [...hosts] }, newKeyPem());
  const issued = await settled(client, await client.finalizeOrder(ready, request), signal);
  return `${await client.getCertificate(issued)}\n${key}`;
}

/** Orders one certificate, with a new key, for all the hosts. */
export async function orderCertificate(inputs: OrderInputs): Promise<Certificate> {
  const { directoryUrl, hosts, challenges } = inputs;
  const signal = AbortSignal.timeout(ORDER_TIMEOUT_MS);
  const pem = await fetchPem(inputs, signal)
    .catch((error: Error) => {
      if (signal.aborted)
        throw new Error(
          `${directoryUrl} issued nothing within ${ORDER_TIMEOUT_MS / 1000} s. Check that no firewall keeps it from tls.redirectPort.`,
        );
      if (error instanceof AuthorityError) throw error;
      throw new Error(`${directoryUrl} refused the order: ${quote(error.message)}.`);
    })
    .finally(() => challenges.clear());
  try {
    return parseCertificate(pem, hosts);
  } catch (error) {
    throw new Error(`What ${directoryUrl} issued cannot be used: ${(error as Error).message}.`);
  }
}
