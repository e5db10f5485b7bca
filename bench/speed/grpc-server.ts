import { type handleUnaryCall, Server, ServerCredentials } from "@grpc/grpc-js";
import { Echo } from "./grpc-service.js";

const Say: handleUnaryCall<unknown, unknown> = ({ request }, respond) => respond(null, request);
const server = new Server();
server.addService(Echo.service, { Say });
server.bindAsync(`127.0.0.1:${process.argv[2]}`, ServerCredentials.createInsecure(), (error) => {
  if (error) throw error;
});
