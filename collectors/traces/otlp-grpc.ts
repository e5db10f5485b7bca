import type { Socket } from "node:net";
import grpc from "@grpc/grpc-js";
import { credentialsOf } from "../credentials.js";
import { type Courier, Refusal } from "../outbox.js";
import type { OtlpAddress } from "./otlp-address.js";
import { GRPC_EXPORT_PATH } from "./otlp-protobuf.js";

const { status } = grpc;
const WORTH_RETRYING = [status.UNAVAILABLE, status.DEADLINE_EXCEEDED, status.ABORTED];
const GZIP = grpc.compressionAlgorithms.gzip;

/** Messages are encoded elsewhere. */
const asIs = (bytes: Buffer): Buffer => bytes;

/** Gives what takes over a connection. `onExport` gives the reason if it refuses one. */
export function receiveOverGrpc(
  onExport: (body: Buffer) => string | undefined,
  maxBytes: number,
): (socket: Socket) => void {
  const server = new grpc.Server({ "grpc.max_receive_message_length": maxBytes });
  const handle: grpc.handleUnaryCall<Buffer, Buffer> = ({ request }, respond) => {
    const details = onExport(request);
    respond(details ? { code: status.INVALID_ARGUMENT, details } : null, Buffer.alloc(0));
  };
  server.register(GRPC_EXPORT_PATH, handle, asIs, asIs, "unary");
  const injector = server.createConnectionInjector(grpc.ServerCredentials.createInsecure());
  return (socket) => injector.injectConnection(socket);
}

export function grpcCourier(address: OtlpAddress, inspect: (answer: Buffer) => void): Courier {
  const { url, headers, caPem, gzip, timeoutMs } = address;
  const isSecure = url.protocol === "https:";
  const client = new grpc.Client(
    `${url.hostname}:${url.port || (isSecure ? 443 : 80)}`,
    isSecure
      ? grpc.credentials.createSsl(caPem === undefined ? null : Buffer.from(caPem))
      : grpc.credentials.createInsecure(),
    gzip ? { "grpc.default_compression_algorithm": GZIP } : {},
  );
  let call: grpc.ClientUnaryCall | undefined;
  const send = (batch: Buffer): Promise<Buffer> =>
    new Promise((resolve, reject) => {
      const metadata = new grpc.Metadata();
      for (const [name, value] of Object.entries({ ...credentialsOf(url), ...headers }))
        metadata.set(name, value);
      const onEnd = (error: grpc.ServiceError | null, answer?: Buffer): void => {
        const Fault = error && WORTH_RETRYING.includes(error.code) ? Error : Refusal;
        if (error) reject(new Fault(`the call ended in ${status[error.code]}`));
        else resolve(answer as Buffer);
      };
      const options = { deadline: Date.now() + timeoutMs };
      call = client.makeUnaryRequest(GRPC_EXPORT_PATH, asIs, asIs, batch, metadata, options, onEnd);
    });
  return {
    deliver: async (batch) => inspect(await send(batch)),
    close: async () => {
      call?.cancel();
      client.close();
    },
  };
}
