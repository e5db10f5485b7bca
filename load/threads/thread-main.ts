import { parentPort } from "node:worker_threads";
import { type PreparedLoad, prepareLoad } from "../generator.js";
import { rehearse } from "../rehearsal.js";
import type { FromThread, ToThread } from "./load-threads.js";

const send = (message: FromThread): void => parentPort?.postMessage(message);
let interrupt = new AbortController();
let runLoad: PreparedLoad | undefined;

await rehearse();
parentPort?.on("message", async (message: ToThread) => {
  if (message.kind === "interrupt") interrupt.abort();
  else if (message.kind === "prepare") {
    interrupt = new AbortController();
    runLoad = await prepareLoad(message.plan, interrupt.signal);
    send({ kind: "done" });
  } else {
    await runLoad?.(message.epochMs, (update) => send({ kind: "update", update }));
    send({ kind: "done" });
  }
});
