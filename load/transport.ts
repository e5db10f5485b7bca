/** A closed list, so that counts by kind stay bounded. */
export type ErrorKind =
  | "timeout"
  | "refused"
  | "unreachable"
  | "reset"
  | "closed"
  | "tls"
  | "malformed"
  | "out-of-descriptors"
  | "out-of-ports"
  | "other";

/** Each request that is sent ends in exactly one of these calls, and never from within `send`. */
export interface LaneListener {
  onResponse(status: number): void;
  onError(kind: ErrorKind): void;
}

/** Carries one request at a time, and connects again whenever it must. */
export interface Lane {
  /** Of the current or last request. */
  readonly bytesSent: number;
  readonly bytesReceived: number;
  /** Connects ahead of time. It never rejects: a failure shows when a request is sent. */
  open(): Promise<void>;
  send(requestIndex: number, traceparent: string | undefined): void;
  /** Abandons the request in flight without telling the listener. The lane stays usable. */
  close(): void;
}

export type Transport = (listener: LaneListener) => Lane;

const KINDS_BY_CODE: Record<string, ErrorKind> = {
  ECONNREFUSED: "refused",
  EHOSTUNREACH: "unreachable",
  ENETUNREACH: "unreachable",
  ETIMEDOUT: "unreachable",
  ECONNRESET: "reset",
  ECONNABORTED: "reset",
  EPIPE: "reset",
  EPROTO: "tls",
  EMFILE: "out-of-descriptors",
  ENFILE: "out-of-descriptors",
  EADDRNOTAVAIL: "out-of-ports",
  EADDRINUSE: "out-of-ports",
};

export function errorKindOf({ code = "" }: NodeJS.ErrnoException): ErrorKind {
  return KINDS_BY_CODE[code] ?? (/SSL|TLS|CERT|UNABLE_TO_/.test(code) ? "tls" : "other");
}
