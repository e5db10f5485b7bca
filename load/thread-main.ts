import { parentPort } from "node:worker_threads";
import { generateLoad, type LoadListener } from "./generator.js";
import type { FromThread, ToThread } from "./thread.js";

const send = (message: FromThread): void => parentPort?.postMessage(message);
const listener: LoadListener = {
  onStart: (epochMs) => send({ kind: "start", epochMs }),
  onUpdate: (update) => send({ kind: "update", update }),
};
let interrupt = new AbortController();

parentPort?.on("message", async (message: ToThread) => {
  if (message.kind === "interrupt") {
    interrupt.abort();
    return;
  }
  interrupt = new AbortController();
  await generateLoad(message.plan, listener, interrupt.signal);
  send({ kind: "done" });
});
