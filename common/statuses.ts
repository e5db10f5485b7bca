export const FIRST_FAILING_STATUS = 400;
export const REDIRECT_STATUSES: ReadonlySet<number> = new Set([301, 302, 303, 307, 308]);
/** A status is a number below this: HTTP's from 100 on, and gRPC's below. */
export const STATUS_SLOTS = 1000;

/** Stands for a response from the client's own cache, for which nothing was sent. */
export const CACHED_STATUS = 99;

/** By their codes. */
export const GRPC_STATUS_NAMES: readonly string[] = [
  "OK",
  "CANCELLED",
  "UNKNOWN",
  "INVALID_ARGUMENT",
  "DEADLINE_EXCEEDED",
  "NOT_FOUND",
  "ALREADY_EXISTS",
  "PERMISSION_DENIED",
  "RESOURCE_EXHAUSTED",
  "FAILED_PRECONDITION",
  "ABORTED",
  "OUT_OF_RANGE",
  "UNIMPLEMENTED",
  "INTERNAL",
  "UNAVAILABLE",
  "DATA_LOSS",
  "UNAUTHENTICATED",
];

const grpcStatus = (name: string): number => GRPC_STATUS_NAMES.indexOf(name);
export const UNAUTHORIZED_STATUSES: readonly number[] = [401, grpcStatus("UNAUTHENTICATED")];
export const NOT_FOUND_STATUSES: readonly number[] = [404, grpcStatus("NOT_FOUND")];

export function statusName(status: number): string {
  if (status === CACHED_STATUS) return "cached";
  return GRPC_STATUS_NAMES[status] ?? String(status);
}

/** A status that is not accepted, or an error, by the name under which it is counted. */
export const failureKindOf = (failure: number | string): string =>
  typeof failure === "number" ? `status ${statusName(failure)}` : failure;
