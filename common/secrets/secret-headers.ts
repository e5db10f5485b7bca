import { isStandIn, REDACTED } from "./scrubber.js";
import { mayNameSecret } from "./secret-names.js";

export type Header = readonly [name: string, value: string];

export const isSecretHeader = ([name]: Header): boolean =>
  mayNameSecret(name) && !/authenticate$|^idempotency-key$|^keep-alive$/.test(name);

/** Each Set-Cookie becomes a header of its own. */
export const headerLinesOf = (headers: Iterable<Header>): Header[] =>
  [...headers].flatMap(([name, lines]) => lines.split("\n").map((value): Header => [name, value]));

const redacted = (_: string, lead: string, value: string): string =>
  lead + (isStandIn(value) ? value : REDACTED);

/** The value of a secret header. Its scheme, its cookies' names and its placeholders stay. */
export function redactHeader([name, value]: Header): string {
  if (name === "cookie") return value.replace(/((?:^|;)(?:[^=;]*=)?)([^;]*)/g, redacted);
  if (name === "set-cookie") return value.replace(/^((?:[^=;]*=)?)([^;]*)/, redacted);
  return value.replace(/^((?:Bearer |Basic )?)(.*)/s, redacted);
}

/** What a server may repeat of a secret header. */
export function secretsInHeader([name, value]: Header): string[] {
  if (name === "cookie" || name === "set-cookie") {
    const pairs = value.split(";", name === "cookie" ? undefined : 1);
    return pairs.map((pair) => pair.slice(pair.indexOf("=") + 1).trim());
  }
  const [, scheme, credentials = value] = /^(Bearer|Basic|Token) +(.*)/is.exec(value) ?? [];
  if (scheme?.toLowerCase() !== "basic") return [credentials];
  const userAndPassword = Buffer.from(credentials, "base64").toString();
  return [credentials, userAndPassword.slice(userAndPassword.indexOf(":") + 1)];
}
