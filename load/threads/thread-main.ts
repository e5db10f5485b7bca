import { setMaxListeners } from "node:events";
import { parentPort } from "node:worker_threads";
import { type PreparedLoad, prepareLoad } from "../generator.js";
import { rehearse } from "../rehearsal.js";
import type { FromThread, ToThread } from "./load-threads.js";

const send = (message: FromThread): void => parentPort?.postMessage(message);
let interrupt = new AbortController();
let prepared: PreparedLoad[] = [];

await rehearse();
parentPort?.on("message", async (message: ToThread) => {
  if (message.kind === "interrupt") interrupt.abort();
  else if (message.kind === "prepare") {
    interrupt = new AbortController();
    setMaxListeners(0, interrupt.signal);
    prepared = await Promise.all(message.plans.map((plan) => prepareLoad(plan, interrupt.signal)));
    send({ kind: "done" });
  } else {
    await Promise.all(
      message.epochsMs.map((epochMs, load) =>
        prepared[load]?.(epochMs, (update) => send({ kind: "update", load, update })),
      ),
    );
    send({ kind: "done" });
  }
});
