import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import type { SimulatedSecond } from "./simulated-second.js";

/** As in runner/workers/worker/coordinator-link.ts. */
const BACKLOG_PER_WORKER = 30;

export interface Slot {
  run: string;
  slot: number;
  of: number;
}

interface Command {
  kind: string;
  sentEpochMs: number;
  epochMs: number;
}

const nowEpochMs = (): number => performance.timeOrigin + performance.now();

/** Answers the coordinator as a worker does, on a connection of its own, but sends no load. */
export async function simulateWorker(
  redis: Redis,
  { run, slot, of }: Slot,
  { each, seconds, onStart }: { each: SimulatedSecond; seconds: number; onStart(): void },
): Promise<void> {
  const token = randomUUID();
  const reportsKey = `proofload:reports-${run}`;
  let sequence = 0;
  let received = 0;
  const report = async (message: { kind: string; [field: string]: unknown }): Promise<void> => {
    // As in runner/workers/protocol/envelope.ts. Nothing is held, so a trial that loses a report fails.
    const isSignal = message.kind === "pong";
    const header = [Number(isSignal), isSignal ? sequence : sequence++, 1, received, 0, 0].join(
      " ",
    );
    const fields = ["token", token, "header", header, "body", JSON.stringify(message)];
    await Promise.all([
      redis.xadd(reportsKey, "MAXLEN", "~", of * BACKLOG_PER_WORKER, "*", ...fields),
      redis.pexpire(reportsKey, 10_000),
    ]);
  };
  const sendUpdates = async (epochMs: number): Promise<void> => {
    onStart();
    for (let second = 0; second < seconds; second++) {
      await sleep(Math.max(0, epochMs + 1000 * (second + 1) - nowEpochMs()));
      await report({ kind: "update", load: 0, update: each.toUpdate(second) });
    }
    await report({ kind: "done", startLateMs: 0, nextArrivals: [] });
  };

  const reader = redis.duplicate();
  await report({ kind: "joined", slot, name: `simulated-${slot}`, cores: 1, loopback: "" });
  for (let lastId = "0"; reader.status !== "end"; ) {
    const read = await reader.xread(
      "BLOCK",
      1000,
      "STREAMS",
      `proofload:commands-${token}`,
      lastId,
    );
    for (const [id, fields] of read?.[0]?.[1] ?? []) {
      lastId = id;
      const { kind, sentEpochMs, epochMs }: Command = JSON.parse(fields.at(-1) ?? "");
      if (kind !== "ping" && kind !== "end") received += 1;
      if (kind === "ping") void report({ kind: "pong", sentEpochMs, ownEpochMs: nowEpochMs() });
      else if (kind === "prepare") void report({ kind: "prepared" });
      else if (kind === "start") void sendUpdates(epochMs);
      else if (kind === "end") {
        await report({ kind: "left", reason: "The run is over." });
        return reader.disconnect();
      }
    }
  }
}
