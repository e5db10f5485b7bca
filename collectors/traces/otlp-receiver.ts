import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { gunzipSync } from "node:zlib";
import { parseOtlpJson, type ReceivedSpan } from "./otlp-json.js";

export const MAX_EXPORT_BYTES = 8e6;

export interface OtlpReceiver {
  /** The base address, as `OTEL_EXPORTER_OTLP_ENDPOINT` takes it. */
  url: string;
  close(): void;
}

type Answer = [status: number, message?: string];

async function receive(
  request: IncomingMessage,
  onSpans: (spans: ReceivedSpan[]) => void,
): Promise<Answer> {
  if (request.url !== "/v1/traces") return [404, "Only /v1/traces is served."];
  if (request.method !== "POST") return [405, "Use POST."];
  if (!request.headers["content-type"]?.startsWith("application/json")) {
    return [415, "Send OTLP as JSON."];
  }
  const chunks: Buffer[] = [];
  let sizeBytes = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    sizeBytes += chunk.length;
    if (sizeBytes <= MAX_EXPORT_BYTES) chunks.push(chunk);
  }
  if (sizeBytes > MAX_EXPORT_BYTES) return [413, "Send at most 8 MB at a time."];
  const body = Buffer.concat(chunks);
  const isGzip = request.headers["content-encoding"] === "gzip";
  const json = isGzip ? gunzipSync(body, { maxOutputLength: MAX_EXPORT_BYTES }) : body;
  onSpans(parseOtlpJson(json.toString()));
  return [200];
}

/** An OTLP/HTTP endpoint for traces, on a free loopback port. */
export async function startOtlpReceiver(
  onSpans: (spans: ReceivedSpan[]) => void,
): Promise<OtlpReceiver> {
  const server = createServer(async (request, response) => {
    const [status, message] = await receive(request, onSpans).catch(
      (): Answer => [400, "This is not an OTLP trace export."],
    );
    response.writeHead(status, { "content-type": "application/json" });
    response.end(JSON.stringify({ message }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}
