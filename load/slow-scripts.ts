import { requestBytes, unfinishedHead } from "./http1/request-bytes.js";
import type { SlowStreamPlan } from "./plan.js";

/** What a slow client writes when it connects, and then at every interval. */
export interface SlowScript {
  opening: Buffer | string;
  drip: string | undefined;
}

const SMALLEST_PROMISED_BODY_BYTES = 4096;

export function slowScript(plan: SlowStreamPlan, authority: string): SlowScript {
  const { mode, request, durationMs, everyMs } = plan;
  if (!request) return { opening: "", drip: undefined };
  switch (mode) {
    case "headers":
      return { opening: unfinishedHead(request, authority, {}), drip: "x-slow: 1\r\n" };
    case "body": {
      // More than can arrive before the stream ends, so the body is never complete.
      const length = Math.max(SMALLEST_PROMISED_BODY_BYTES, 2 * Math.ceil(durationMs / everyMs));
      const head = unfinishedHead(request, authority, {
        "content-type": request.headers["content-type"] ?? "text/plain",
        "content-length": String(length),
      });
      return { opening: `${head}\r\n`, drip: " " };
    }
    case "read":
      // An empty write sends nothing, but it reports a reset that unread data would hide.
      return { opening: requestBytes(request, authority), drip: "" };
    case "idle":
      return { opening: requestBytes(request, authority), drip: undefined };
  }
}
