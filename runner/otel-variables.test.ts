import { expect, test } from "vitest";
import { commandEnv } from "./otel-variables.js";

test("a command's SDK chooses its own protocol", () => {
  expect(commandEnv({}, {}, "http://127.0.0.1:1")).not.toHaveProperty(
    "OTEL_EXPORTER_OTLP_PROTOCOL",
  );
});
