import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { ReflectionService } from "@grpc/reflection";
import { onTestFinished } from "vitest";
import { ROOT } from "./files.js";

export const SHOP_PROTO = join(ROOT, "tests/support/shop.proto");

/** A real gRPC server that keeps what it was sent. */
export async function grpcServer({
  reflects = false,
  identity = undefined,
  options = {},
  answersEvery = 1,
} = {}) {
  const definition = loadSync(SHOP_PROTO, { keepCase: true, longs: String });
  const seen = { authorizations: [], calls: [], questions: [], cancelled: 0 };
  const noting = (handle) => (call, respond) => {
    seen.calls.push({ metadata: call.metadata.getMap(), msLeft: call.getDeadline() - Date.now() });
    if (call.request) seen.questions.push(call.request);
    else call.on("data", (question) => seen.questions.push(question));
    return handle(call, respond);
  };
  const noteAuthorization = (_method, call) =>
    new grpc.ServerInterceptingCall(call, {
      start: (next) =>
        next({
          onReceiveMetadata: (metadata, pass) => {
            seen.authorizations.push(...metadata.get("authorization"));
            pass(metadata);
          },
        }),
    });
  const server = new grpc.Server({ ...options, interceptors: [noteAuthorization] });
  server.addService(definition["test.shop.Orders"], {
    Get: noting(async ({ request: { code, delay_ms, user_name } }, respond) => {
      if (delay_ms) await sleep(delay_ms);
      respond(code ? { code } : null, { text: `hello ${user_name}` });
    }),
    Watch: noting(async (call) => {
      const { count = 1000, delay_ms = 0, code } = call.request;
      for (let index = 0; index < count; index++) {
        await sleep(delay_ms);
        if (call.cancelled) return seen.cancelled++;
        call.write({ text: `news ${index}` });
      }
      return code ? call.emit("error", { code }) : call.end();
    }),
    Upload: noting((call, respond) => call.on("end", () => respond(null, { text: "stored" }))),
    Chat: noting((call) => {
      let index = 0;
      call.on("data", ({ user_name, delay_ms = 0 }) => {
        if (index++ % answersEvery === 0)
          setTimeout(() => call.write({ text: user_name }), delay_ms);
      });
      call.on("end", () => setTimeout(() => call.end(), 150));
    }),
  });
  if (reflects) new ReflectionService(definition).addToServer(server);
  const credentials = identity
    ? grpc.ServerCredentials.createSsl(null, [
        { private_key: Buffer.from(identity.key), cert_chain: Buffer.from(identity.cert) },
      ])
    : grpc.ServerCredentials.createInsecure();
  const port = await promisify(server.bindAsync).call(server, "127.0.0.1:0", credentials);
  onTestFinished(() => server.forceShutdown());
  return Object.assign(seen, { port, url: `${identity ? "https" : "http"}://127.0.0.1:${port}` });
}
