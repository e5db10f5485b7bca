import { createHash } from "node:crypto";
import { Pool } from "undici";
import { PATTERN_METRICS } from "../../../collectors/metric-names.js";
import { counter } from "../../server/metrics/instruments.js";
import { type CallOrigin, keyOfCall } from "../../server/origin/origin-call.js";
import type { PatternContext } from "../stages.js";

/** A cache that hangs must not hold up a request that the origin could answer. */
const CACHE_TIMEOUT_MS = 500;

/** Asks the cache first, and stores the origin's 200 there after a miss. A cache that fails is a miss. */
export default function withCacheAside(
  callOrigin: CallOrigin,
  _setting: unknown,
  { registry, cacheUrl = "", onRelease }: PatternContext,
): CallOrigin {
  const pool = new Pool(cacheUrl);
  onRelease(() => pool.destroy());
  const lookups = counter(registry, PATTERN_METRICS.cacheLookups, {
    help: "Lookups in the cache, by result.",
    labels: { result: ["hit", "miss", "error"] },
  });
  /** Undefined if the cache does not answer. */
  const ask = (
    path: string,
    body?: string,
  ): Promise<{ status: number; json: string } | undefined> =>
    pool
      .request({
        path,
        ...(body === undefined ? { method: "GET" } : { method: "PUT", body }),
        headers: { "content-type": "text/plain" },
        signal: AbortSignal.timeout(CACHE_TIMEOUT_MS),
      })
      .then(async (response) => ({ status: response.statusCode, json: await response.body.text() }))
      .catch(() => undefined);

  return async (call) => {
    // Hashed, so that no credentials reach the cache.
    const path = `/entries/${createHash("sha256").update(keyOfCall(call)).digest("hex")}`;
    const kept = await ask(path);
    if (kept?.status === 200) {
      lookups.inc({ result: "hit" });
      return kept;
    }
    lookups.inc({ result: kept?.status === 404 ? "miss" : "error" });
    const answer = await callOrigin(call);
    if (answer.status === 200) void ask(path, answer.json);
    return answer;
  };
}
