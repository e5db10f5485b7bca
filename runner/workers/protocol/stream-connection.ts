import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import { type Envelope, fromFields, toFields } from "./envelope.js";
import { HEARTBEAT_MS, SILENCE_MS } from "./messages.js";
import { connectRedis, watchForSilence } from "./redis-connection.js";
import type { Frame } from "./reliable-link.js";
import type { RedisAddress } from "./settings.js";

const RECONNECT_PAUSE_MS = 250;
/** Commands hold secrets, which must expire even if no process is left to delete them. */
const EXPIRY_MS = 2 * SILENCE_MS;

/** Where one link's frames go. */
export interface Destination {
  key: string;
  token: string;
  /** How many entries Redis keeps for a reader that is behind. */
  backlog: number;
}

export interface StreamListener {
  onEnvelope(envelope: Envelope, id: string): void;
  /** Also after each break. */
  onConnect?(redis: Redis): void;
}

/**
 * Reads one stream and writes to others, and connects again after any error. What is written
 * meanwhile is dropped: links resend it, so nothing depends on what Redis has kept.
 */
export class StreamConnection {
  /** For commands that do not block. Undefined during a break. */
  redis: Redis | undefined;
  /** The cause of the latest break, or of its latest failure to connect. */
  lastError: Error | undefined;
  breaks = 0;
  private readonly closed = new AbortController();
  private disconnect = (): void => undefined;
  private lastId = "0";

  constructor(
    private readonly address: RedisAddress,
    private readonly key: string,
    private readonly listener: StreamListener,
  ) {}

  /** Takes over a connection that is open. */
  open(redis: Redis): void {
    void this.keepReading(redis);
  }

  /** Resolves once Redis has the frame, or cannot take it. */
  write({ key, token, backlog }: Destination, frame: Frame, expiryMs = EXPIRY_MS): Promise<void> {
    const fields = toFields({ ...frame, token, breaks: this.breaks });
    return this.attempt((redis) =>
      Promise.all([
        redis.xadd(key, "MAXLEN", "~", backlog, "*", ...fields),
        // Set each time: the other end may just have deleted the stream, and a recreated one has no expiry.
        redis.pexpire(key, expiryMs),
      ]),
    );
  }

  /** Does nothing during a break, and begins one if it fails. A new connection may reach a Redis that can write. */
  async attempt(commands: (redis: Redis) => Promise<unknown>): Promise<void> {
    const { redis } = this;
    if (redis) await commands(redis).catch((error) => this.drop(redis, error));
  }

  close(): void {
    this.closed.abort();
    this.redis = undefined;
    this.disconnect();
  }

  private async keepReading(first: Redis): Promise<void> {
    const { signal } = this.closed;
    await this.read(first);
    while (await sleep(RECONNECT_PAUSE_MS, true, { signal }).catch(() => false)) {
      await connectRedis(this.address, { reconnects: false, signal }).then(
        (redis) => this.read(redis),
        (error: Error) => {
          this.lastError = error.cause as Error;
        },
      );
    }
  }

  /** Until the next break. */
  private async read(redis: Redis): Promise<void> {
    if (this.closed.signal.aborted) return redis.disconnect();
    const drop = (error?: Error): void => this.drop(redis, error);
    const reader = redis.duplicate().on("error", drop);
    const stopWatching = watchForSilence([redis, reader], drop);
    this.disconnect = (): void => {
      stopWatching();
      for (const each of [redis, reader]) if (each.status !== "end") each.disconnect();
    };
    this.redis = redis.on("error", drop).on("close", () => drop());
    this.listener.onConnect?.(redis);
    while (this.redis === redis) {
      // It returns each second, so that a silent connection can be told from a quiet stream.
      const streams = await reader
        .xread("BLOCK", HEARTBEAT_MS, "STREAMS", this.key, this.lastId)
        .catch(drop);
      for (const [id, fields] of streams?.[0]?.[1] ?? []) {
        this.lastId = id;
        const envelope = fromFields(fields);
        if (envelope) this.listener.onEnvelope(envelope, id);
      }
    }
  }

  private drop(redis: Redis, error: Error | undefined): void {
    if (this.redis !== redis) return;
    this.redis = undefined;
    this.lastError = error;
    this.breaks += 1;
    this.disconnect();
  }
}
