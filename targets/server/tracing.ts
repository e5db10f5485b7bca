import { HttpInstrumentation } from "@opentelemetry/instrumentation-http";
import { UndiciInstrumentation } from "@opentelemetry/instrumentation-undici";
import { NodeSDK } from "@opentelemetry/sdk-node";

const ADMIN_PATHS = ["/metrics", "/healthz", "/readyz"];

/** Exporter and sampler follow the standard `OTEL_*` variables. Returns what flushes the spans. */
export function startTracing(serviceName: string): () => Promise<void> {
  const sdk = new NodeSDK({
    serviceName,
    // Metrics are prom-client's job. Left unset, these would each start an exporter.
    metricReaders: [],
    logRecordProcessors: [],
    instrumentations: [
      new HttpInstrumentation({
        ignoreIncomingRequestHook: ({ url = "" }) => ADMIN_PATHS.includes(url),
      }),
      new UndiciInstrumentation(),
    ],
  });
  sdk.start();
  return () => sdk.shutdown();
}
