import { once } from "node:events";
import { UnrecoverableError, Worker } from "bullmq";
import { PROOFLOAD_VERSION } from "../../../common/version.js";
import {
  KEY_PREFIX,
  PROTOCOL,
  pathOfIssue,
  SHUTDOWN_TIMEOUT_MS,
  SILENCE_MS,
  SLOT_QUEUE,
  type Slot,
  slotSchema,
  versionSchema,
} from "../protocol/messages.js";
import { connectRedis, describeLoss, reconnectOnSilence } from "../protocol/redis-connection.js";
import { withinTime } from "../protocol/within-time.js";
import { WorkerError } from "../protocol/worker-error.js";
import { takeSlot, type WorkerIdentity } from "./take-slot.js";

/** A patch release changes no message. */
const minorVersionOf = (version: string): string => version.split(".").slice(0, 2).join(".");

/** Throws a WorkerError for a job that this version must not take. */
function readSlot(data: unknown): Slot {
  const version = versionSchema.safeParse(data).data?.version;
  if (version !== undefined && minorVersionOf(version) !== minorVersionOf(PROOFLOAD_VERSION)) {
    throw new WorkerError(
      `It runs proofload ${PROOFLOAD_VERSION}, and the job is from ${version}. Install the same version on every machine.`,
    );
  }
  if (version !== undefined && (data as Partial<Slot>).protocol !== PROTOCOL) {
    throw new WorkerError(
      `The job is from another build of proofload ${version}, whose messages differ. Install the same build on every machine.`,
    );
  }
  const { data: slot, error } = slotSchema.safeParse(data);
  if (slot) return slot;
  throw new WorkerError(
    `The job is malformed at ${pathOfIssue(error)}. A worker accepts only load plans.`,
  );
}

/** Takes one slot after another until it is stopped. Throws a WorkerError if Redis is not there at first. */
export async function serveSlots(identity: WorkerIdentity): Promise<void> {
  const { name, signal, log } = identity;
  const redis = await connectRedis(identity.redis, { reconnects: true });
  let joined: Promise<void> | undefined;
  const processJob = async ({ data }: { data: unknown }): Promise<void> => {
    try {
      joined = takeSlot(readSlot(data), identity);
      await joined;
    } catch (error) {
      const { message } = error as Error;
      log(`Refused a job. ${message}`);
      throw new UnrecoverableError(`Worker ${name} refused the job. ${message}`);
    }
  };
  const worker = new Worker(SLOT_QUEUE, processJob, {
    connection: redis,
    prefix: KEY_PREFIX,
    name,
    concurrency: 1,
    // BullMQ would hand a dead worker's job to another. Here that only fails and removes it. So a
    // lock that runs out in a break does no harm: once a worker has joined, nothing needs its job.
    maxStalledCount: 0,
    maxStartedAttempts: 1,
    lockDuration: 2 * SILENCE_MS,
    stalledInterval: SILENCE_MS,
    drainDelay: 1,
    runRetryDelay: 1000,
  });
  // A lost connection is logged below, once. Other errors from Redis are logged whenever they change.
  let lastRefusal = "";
  worker.on("error", (error) => {
    if (error.name !== "ReplyError" || error.message === lastRefusal) return;
    lastRefusal = error.message;
    log(`Redis says: ${error.message}`);
  });
  const onReady = (): void => {
    log(`Worker ${name} is waiting for runs on Redis at ${identity.redis.shown}.`);
    redis.once("close", () => {
      if (signal.aborted) return;
      log("Lost the connection to Redis. Reconnecting every second.");
      redis.once("ready", onReady);
    });
  };
  const stopReconnecting = reconnectOnSilence(redis);
  const stopped = signal.aborted ? undefined : once(signal, "abort");
  const ready = worker.waitUntilReady().then(onReady, (error: Error) => {
    throw new WorkerError(`Cannot use Redis at ${identity.redis.shown}: ${describeLoss(error)}.`);
  });
  try {
    await Promise.race([ready, stopped]);
    await stopped;
  } finally {
    stopReconnecting();
    const closed = worker.close();
    await joined?.catch(() => undefined);
    await withinTime(closed, SHUTDOWN_TIMEOUT_MS);
    redis.disconnect();
  }
}
