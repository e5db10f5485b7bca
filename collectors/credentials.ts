import { unescape as percentDecode } from "node:querystring";

/** The header that stands for a URL's user and password, if it has them. */
export function credentialsOf({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  const pair = Buffer.from(`${percentDecode(username)}:${percentDecode(password)}`);
  return { authorization: `Basic ${pair.toString("base64")}` };
}
