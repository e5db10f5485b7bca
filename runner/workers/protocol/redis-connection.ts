import { Redis, type RedisOptions } from "ioredis";
import { errorKindOf } from "../../../load/error-kind.js";
import { sniOf, tlsOptionsOf } from "../../../load/wire/dialer.js";
import { HEARTBEAT_MS, SILENCE_MS } from "./messages.js";
import type { RedisAddress } from "./settings.js";
import { WorkerError } from "./worker-error.js";

const CONNECT_TIMEOUT_MS = 3000;
const RECONNECT_PAUSE_MS = 1000;

function optionsFor({ host, port, database, username, password, tls }: RedisAddress): RedisOptions {
  const plan = tls && { ...tls, insecure: false, serverName: host };
  return {
    host,
    port,
    db: database,
    username,
    password,
    tls: plan && { ...tlsOptionsOf(plan), servername: sniOf(plan) },
    family: 0,
    keepAlive: 10_000,
    lazyConnect: true,
    connectTimeout: CONNECT_TIMEOUT_MS,
    disconnectTimeout: 100,
    // BullMQ asks for this, since its commands block.
    maxRetriesPerRequest: null,
  };
}

function explain(error: NodeJS.ErrnoException, { tls }: RedisAddress): string {
  const { code = "", message } = error;
  if (/^NOAUTH/.test(message))
    return "it wants a password. Put it in the URL, like redis://:PASSWORD@host:6379.";
  if (/^WRONGPASS|invalid password/.test(message))
    return "it refuses the user or the password. Check them in the URL.";
  if (/^DENIED/.test(message))
    return "it is in protected mode. Give it a password, and put that in the URL.";
  if (code === "ECONNREFUSED") return "nothing listens there. Start Redis, or check the address.";
  if (/^(ENOTFOUND|EAI_AGAIN)$/.test(code)) return "the name does not resolve. Check its spelling.";
  if (/ALERT/.test(code))
    return `it aborted the TLS handshake (${code}). If it wants a client certificate, give --redis-cert and --redis-key.`;
  if (errorKindOf(error) === "tls" && /CERT|UNABLE_TO_/.test(code))
    return `its certificate is not trusted (${message.split("\n")[0]}). Give its CA certificate with --redis-cacert.`;
  if (error.name === "ReplyError")
    return `it says "${message}". Check the URL and Redis's settings.`;
  // Under TLS 1.3, the alert that refuses a client often loses the race with the reset.
  const scheme = tls
    ? "If it wants a client certificate, give --redis-cert and --redis-key. If it has no TLS, use redis://."
    : "If it has TLS, use rediss://.";
  return `${message.split("\n")[0]?.replace(/\.$/, "")}. Check the address and the network. ${scheme}`;
}

/** Why a working connection was lost, as part of a sentence. */
export function describeLoss(error: Error | undefined): string {
  if (!error || error.message === "Connection is closed.") return "the connection closed";
  const message = error.message.replace(/\.$/, "");
  return error.name === "ReplyError" ? `it says "${message}"` : message;
}

/**
 * Reconnects whenever Redis stops answering, until the returned function is called. Where its
 * machine has vanished, TCP alone would take a quarter of an hour to notice.
 */
export function reconnectOnSilence(redis: Redis): () => void {
  let isPingPending = false;
  const onAnswer = (): void => {
    isPingPending = false;
  };
  const pinging = setInterval(() => {
    if (redis.status !== "ready") onAnswer();
    else if (isPingPending) redis.disconnect(true);
    else {
      isPingPending = true;
      redis.ping().then(onAnswer, onAnswer);
    }
  }, SILENCE_MS);
  return () => clearInterval(pinging);
}

/**
 * Calls back if one of these connections waits for an answer and gets no byte of it, until the returned
 * function is called. It counts its own ticks, so that a stall of this process is not blamed on Redis.
 */
export function watchForSilence(
  connections: Redis[],
  onSilence: (error: Error) => void,
): () => void {
  const watches = connections.map((redis) => ({ redis, bytesRead: 0, silentMs: 0 }));
  const watching = setInterval(() => {
    for (const watch of watches) {
      const { status, commandQueue, stream } = watch.redis;
      const isWaiting = status !== "ready" || commandQueue.length > 0;
      const bytesRead = stream?.bytesRead ?? 0;
      watch.silentMs =
        isWaiting && bytesRead === watch.bytesRead ? watch.silentMs + HEARTBEAT_MS : 0;
      watch.bytesRead = bytesRead;
      if (watch.silentMs >= SILENCE_MS) onSilence(new Error("it does not answer"));
    }
  }, HEARTBEAT_MS);
  return () => clearInterval(watching);
}

/** Throws a WorkerError, with the cause, if the first attempt fails or the signal ends it. */
export async function connectRedis(
  address: RedisAddress,
  { reconnects, signal }: { reconnects: boolean; signal?: AbortSignal },
): Promise<Redis> {
  const redis = new Redis({
    ...optionsFor(address),
    retryStrategy: () => (reconnects ? RECONNECT_PAUSE_MS : null),
  });
  let timer: NodeJS.Timeout | undefined;
  let giveUp = (): void => undefined;
  try {
    await new Promise<unknown>((resolve, reject) => {
      giveUp = (): void => reject(new Error("Connection is closed."));
      signal?.addEventListener("abort", giveUp);
      timer = setTimeout(
        () => reject(new Error(`no answer in ${CONNECT_TIMEOUT_MS / 1000} s`)),
        CONNECT_TIMEOUT_MS,
      );
      // This listener stays, or ioredis would print each later error. Those show as a close.
      redis.on("error", reject);
      redis.connect().then(resolve, reject);
    });
    return redis;
  } catch (error) {
    redis.disconnect();
    const why = explain(error as Error, address);
    throw new WorkerError(`Cannot use Redis at ${address.shown}: ${why}`, { cause: error });
  } finally {
    signal?.removeEventListener("abort", giveUp);
    clearTimeout(timer);
  }
}
