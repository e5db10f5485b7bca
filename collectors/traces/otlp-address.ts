export const OTLP_PROTOCOLS = ["http/protobuf", "http/json", "grpc"] as const;

/** Where spans are sent on to, and how. */
export interface OtlpAddress {
  /** Over HTTP, the whole address with its `/v1/traces`. */
  url: URL;
  protocol: (typeof OTLP_PROTOCOLS)[number];
  headers: Record<string, string>;
  caPem: string | undefined;
  gzip: boolean;
  timeoutMs: number;
  /** Of the generator's own spans. */
  resource: Record<string, string>;
}
