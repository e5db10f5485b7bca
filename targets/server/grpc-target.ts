import { createServer, type Server } from "node:net";
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { ReflectionService } from "@grpc/reflection";
import type { Registry } from "prom-client";
import type { BuiltinSettings } from "../settings.js";
import type { CallOrigin } from "./origin-client.js";
import { measureConnections, measureRequests } from "./server-metrics.js";
import { inServerSpan } from "./server-span.js";
import { guardConnections, guardOrigin } from "./target.js";

const PROTO = fileURLToPath(new URL("./items.proto", import.meta.url));
const SERVICE = "proofload.v1.Items";

type Call = grpc.ServerUnaryCall<{ id: string }, unknown>;
interface Outcome {
  code: grpc.status;
  details?: string;
  message?: unknown;
}

async function getItem({ request, metadata }: Call, callOrigin: CallOrigin): Promise<Outcome> {
  if (!request.id) return { code: grpc.status.INVALID_ARGUMENT, details: "Give an id." };
  const { status, json } = await callOrigin({
    path: `/items/${encodeURIComponent(request.id)}`,
    credentials: { authorization: metadata.get("authorization")[0]?.toString() },
  });
  if (status === 200) return { code: grpc.status.OK, message: JSON.parse(json) };
  return { code: status === 503 ? grpc.status.UNAVAILABLE : grpc.status.INTERNAL, details: json };
}

/** The same patterns before the same origin, with reflection. */
export function createGrpcTarget(
  settings: BuiltinSettings,
  originClient: CallOrigin,
  registry: Registry,
): Server {
  const callOrigin = guardOrigin(originClient, settings, registry);
  const beginRequest = measureRequests(registry);
  const get: grpc.handleUnaryCall<{ id: string }, unknown> = (call, respond) =>
    inServerSpan(`${SERVICE}/Get`, call.metadata.getMap(), async (endSpan) => {
      const endRequest = beginRequest("POST", call.getPath());
      const { code, details, message } = await getItem(call, callOrigin).catch(
        (error: Error): Outcome => ({ code: grpc.status.UNAVAILABLE, details: error.message }),
      );
      const status = call.cancelled ? "aborted" : grpc.status[code];
      const isError = !["OK", "INVALID_ARGUMENT"].includes(status);
      respond(code === grpc.status.OK ? null : { code, details }, message);
      endRequest(status, isError);
      endSpan({ "rpc.system.name": "grpc", "rpc.response.status_code": status }, isError);
    });

  const definition = loadSync(PROTO);
  const service = new grpc.Server();
  service.addService(definition[SERVICE] as grpc.ServiceDefinition, { Get: get });
  new ReflectionService(definition).addToServer(service);

  // A listener of our own lets connections meet the same limits as HTTP's.
  const server = createServer({ noDelay: true });
  const injector = service.createConnectionInjector(grpc.ServerCredentials.createInsecure());
  measureConnections(server, registry);
  guardConnections(server, settings, registry);
  return server.on("connection", (socket) => socket.destroyed || injector.injectConnection(socket));
}
