import { fileURLToPath } from "node:url";
import { loadPackageDefinition, type ServiceClientConstructor } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

export const ECHO_PROTO = fileURLToPath(new URL("../../speed/echo.proto", import.meta.url));

export const { Echo } = loadPackageDefinition(loadSync(ECHO_PROTO)).bench as {
  Echo: ServiceClientConstructor;
};
