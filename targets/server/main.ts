import type { BuiltinSettings } from "../settings.js";

/** The one argument of this program, as JSON. A port of 0 means any that is free. */
export type ServerOrder = { host: string; port: number; adminPort: number } & (
  | { role: "origin"; settings: BuiltinSettings }
  | { role: "target"; settings: BuiltinSettings; originUrl: string }
);

const order: ServerOrder = JSON.parse(process.argv[2] ?? "");
const { env } = process;

// Tracing patches node:http as it is loaded, so everything else is imported after it.
const flushSpans =
  env.OTEL_EXPORTER_OTLP_ENDPOINT || env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT
    ? (await import("./tracing.js")).startTracing(`proofload-${order.role}`)
    : undefined;
const { listen } = await import("./listen.js");

process.once("SIGTERM", async () => {
  await flushSpans?.().catch(() => undefined);
  process.exit(0);
});

try {
  const { url, adminUrl } = await listen(order);
  console.log(`${order.role} listening on ${url}, admin on ${adminUrl}`);
} catch (error) {
  console.error(`${order.role} cannot start: ${(error as Error).message}`);
  process.exit(1);
}
