import { unescape as percentDecode } from "node:querystring";
import type { RequestPlan } from "../load/plan.js";
import type { Stream } from "../scenarios/scenario.js";
import type { RequestEntry } from "../scenarios/schema.js";

/** A request's path goes under the URL's, and the URL's query goes with every request. */
function requestTarget(url: URL, path: string | undefined): string {
  if (path === undefined) return url.pathname + url.search;
  const own = path
    .replace(/#.*/s, "")
    .replace(/[^!-~]+/g, (text) =>
      Buffer.from(text).toString("hex").toUpperCase().replace(/../g, "%$&"),
    );
  const query = own.includes("?") ? url.search.replace("?", "&") : url.search;
  return url.pathname.replace(/\/$/, "") + own + query;
}

function credentialsOf({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  const pair = Buffer.from(`${percentDecode(username)}:${percentDecode(password)}`);
  return { authorization: `Basic ${pair.toString("base64")}` };
}

function contentTypeOf({ body, json }: RequestEntry): Record<string, string> {
  if (body === undefined && json === undefined) return {};
  const isJson = body === undefined || /^\s*[[{]/.test(body);
  return { "content-type": isJson ? "application/json" : "text/plain; charset=utf-8" };
}

export function planRequest(request: RequestEntry, stream: Stream, url: URL): RequestPlan {
  const body = request.json === undefined ? request.body : JSON.stringify(request.json);
  const method =
    request.method ?? (body !== undefined || stream.slow?.mode === "body" ? "POST" : "GET");
  const path = requestTarget(url, request.path);
  return {
    // Without the query, which can hold a secret.
    name: request.name ?? `${method} ${path.split("?")[0]}`,
    method,
    path,
    headers: {
      ...credentialsOf(url),
      ...contentTypeOf(request),
      ...stream.headers,
      ...request.headers,
    },
    body,
  };
}
