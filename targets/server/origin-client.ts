import { Pool } from "undici";

export interface OriginCall {
  path: string;
  /** The caller's `authorization` and `cookie` headers, passed on to the origin. */
  credentials: { authorization?: string | undefined; cookie?: string | undefined };
}

export interface OriginAnswer {
  status: number;
  headers?: Record<string, string>;
  json: string;
}

/** The patterns that guard the origin each wrap one of these and give another. */
export type CallOrigin = (call: OriginCall) => Promise<OriginAnswer>;

export function createOriginClient(originUrl: string): CallOrigin {
  const pool = new Pool(originUrl);
  return async ({ path, credentials }) => {
    try {
      const { statusCode, body } = await pool.request({
        method: "GET",
        path,
        headers: credentials,
      });
      return { status: statusCode, json: await body.text() };
    } catch (cause) {
      throw Object.assign(new Error("The origin did not answer.", { cause }), { statusCode: 502 });
    }
  };
}
