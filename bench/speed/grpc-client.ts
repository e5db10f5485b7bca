// A closed loop on the usual Node client, which records nothing: what gRPC would cost with it.
import { credentials } from "@grpc/grpc-js";
import { Echo } from "./grpc-service.js";

const [address = "", seconds, callsAtOnce] = process.argv.slice(2);
const client = new Echo(address, credentials.createInsecure());
const endMs = performance.now() + 1000 * Number(seconds);
const counted = { ok: 0, failed: 0 };

async function callUntilTheEnd(): Promise<void> {
  while (performance.now() < endMs) {
    const error = await new Promise((resolve) => client.Say?.({ text: "hello" }, resolve));
    counted[error ? "failed" : "ok"] += 1;
  }
}

await Promise.all(Array.from({ length: Number(callsAtOnce) }, callUntilTheEnd));
client.close();
console.log(JSON.stringify(counted));
