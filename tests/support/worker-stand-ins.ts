// Either end of a run, played by the test, to say what the real one never would.
import { randomUUID } from "node:crypto";
import { Queue, Worker } from "bullmq";
import { onTestFinished } from "vitest";
import { PROOFLOAD_VERSION } from "../../common/version.js";
import { fromFields, toFields } from "../../runner/workers/protocol/envelope.js";
import {
  commandsKey,
  KEY_PREFIX,
  liveKey,
  PROTOCOL,
  reportsKey,
  SLOT_QUEUE,
} from "../../runner/workers/protocol/messages.js";
import { ReliableLink } from "../../runner/workers/protocol/reliable-link.js";

const ignore = () => undefined;

function linkTo(redis, key, token) {
  return new ReliableLink((frame) => {
    redis.xadd(key, "*", ...toFields({ ...frame, token, breaks: 0 })).catch(ignore);
    redis.expire(key, 10).catch(ignore);
  });
}

function listen(redis, key, onEnvelope) {
  const reader = redis.duplicate().on("error", ignore);
  onTestFinished(() => reader.disconnect());
  const readAfter = async (lastId) => {
    const [[, entries]] = await reader.xread("BLOCK", 0, "STREAMS", key, lastId);
    for (const [, fields] of entries) onEnvelope(fromFields(fields));
    return readAfter(entries.at(-1)[0]);
  };
  readAfter("0").catch(ignore);
}

/** Offers one slot, with these fields too. */
export async function offerSlot(redis, fields = {}) {
  const run = randomUUID();
  await redis.set(liveKey(run), "", "EX", 30);
  const data = { version: PROOFLOAD_VERSION, protocol: PROTOCOL, run, slot: 0, of: 1, ...fields };
  const slots = new Queue(SLOT_QUEUE, { connection: redis, prefix: KEY_PREFIX });
  await slots.add("slot", data, { removeOnComplete: true, removeOnFail: true });
  return run;
}

/** Has a worker prepare and start that load. Gives the report that ends it: "done" or "left". */
export async function runOnWorker(redis, prepare) {
  const run = await offerSlot(redis);
  let link: ReliableLink;
  return new Promise((resolve) =>
    listen(redis, reportsKey(run), (envelope) => {
      link ??= linkTo(redis, commandsKey(envelope.token), envelope.token);
      if (!link.receive(envelope)) return;
      const report = JSON.parse(envelope.body);
      if (report.kind === "joined") link.send(JSON.stringify(prepare));
      if (report.kind === "prepared")
        link.send(JSON.stringify({ kind: "start", epochMs: Date.now(), clockAheadMs: 0 }));
      if (report.kind !== "done" && report.kind !== "left") return;
      link.signal(JSON.stringify({ kind: "end" }));
      redis.ping().then(() => resolve(report), ignore);
    }),
  );
}

/** Takes a slot and answers every ping. `onStart` is all that it does about its load. */
export function standInWorker(redis, onStart) {
  const takeSlot = async ({ data: { run, slot } }) => {
    const token = randomUUID();
    const link = linkTo(redis, reportsKey(run), token);
    const report = (message) => link.send(JSON.stringify(message));
    listen(redis, commandsKey(token), (envelope) => {
      if (!link.receive(envelope)) return;
      const { kind, sentEpochMs } = JSON.parse(envelope.body);
      if (kind === "ping")
        link.signal(JSON.stringify({ kind: "pong", sentEpochMs, ownEpochMs: Date.now() }));
      if (kind === "prepare") report({ kind: "prepared" });
      if (kind === "start") onStart(report);
    });
    report({ kind: "joined", slot, name: "odd", cores: 1, loopback: "" });
    await worker.pause(true);
  };
  const worker = new Worker(SLOT_QUEUE, takeSlot, { connection: redis, prefix: KEY_PREFIX });
  onTestFinished(() => worker.close(true));
}
