export interface OriginCall {
  path: string;
  /** The client's `authorization` and `cookie` headers, passed on to the origin. */
  credentials: { authorization?: string | undefined; cookie?: string | undefined };
  /** Calls `onLeave` if the client disconnects. Returns a function that unsubscribes. */
  watchClient?: (onLeave: () => void) => () => void;
  /** Aborts the call. */
  signal?: AbortSignal;
}

export interface OriginAnswer {
  status: number;
  headers?: Record<string, string>;
  json: string;
}

/** The patterns that guard the origin each wrap one of these and give another. */
export type CallOrigin = (call: OriginCall) => Promise<OriginAnswer>;

export const isServerError = ({ status }: OriginAnswer): boolean => status >= 500;

/** Calls with the same key may share an answer. Without the credentials, one user would get another's. */
export const keyOfCall = ({ path, credentials }: OriginCall): string =>
  JSON.stringify([path, credentials.authorization, credentials.cookie]);
