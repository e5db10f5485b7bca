import { PROOFLOAD_VERSION } from "../../results/version.js";
import type { RequestPlan } from "../plan.js";

const METHODS_THAT_EXPECT_A_BODY = ["POST", "PUT", "PATCH"];

/** The request line and the headers, without the blank line that ends them. */
export function unfinishedHead(
  { method, path, headers }: RequestPlan,
  authority: string,
  added: Record<string, string>,
): string {
  // A user's own agent is kept, but the load always names itself to whoever reads the logs.
  const userAgent = `${headers["user-agent"] ?? ""} proofload/${PROOFLOAD_VERSION}`.trim();
  const lines = Object.entries({ host: authority, ...headers, "user-agent": userAgent, ...added });
  return `${method} ${path} HTTP/1.1\r\n${lines.map(([name, value]) => `${name}: ${value}\r\n`).join("")}`;
}

export function requestBytes(
  request: RequestPlan,
  authority: string,
  added: Record<string, string> = {},
): Buffer {
  const { method, body } = request;
  const hasLength = body !== undefined || METHODS_THAT_EXPECT_A_BODY.includes(method);
  const length = hasLength && { "content-length": String(Buffer.byteLength(body ?? "")) };
  const head = unfinishedHead(request, authority, { ...added, ...length });
  return Buffer.from(`${head}\r\n${body ?? ""}`);
}
