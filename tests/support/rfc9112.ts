const TOKEN = "[\\w!#$%&'*+.^`|~-]+";
const TEXT = "[^\\r\\n\\0]*";
// Sections 2.2 and 5.2: a lone LF may end a line, and a client must accept folded lines.
const FOLD = `[ \\t]${TEXT}\\r?\\n`;
const FIELD = `${TOKEN}:${TEXT}\\r?\\n(?:${FOLD})*`;
const HEAD = new RegExp(
  `^(?:\\r?\\n)*HTTP/1\\.(\\d) ([1-9]\\d\\d)(?: ${TEXT})?\\r?\\n((?:${FIELD})*)\\r?\\n`,
);
const CHUNK_SIZE = new RegExp(`^([\\da-fA-F]+)[ \\t]*(?:;${TEXT})?\\r\\n`);
const TRAILERS = new RegExp(`^(?:${FIELD})*\\r?\\n`);
const CODING = new RegExp(`^${TOKEN}[ \\t]*(;|$)`);

function readChunks(text) {
  for (let rest = text, body = ""; ; ) {
    const [line, digits] = CHUNK_SIZE.exec(rest) ?? [];
    if (!line) return undefined;
    const end = line.length + Number.parseInt(digits, 16);
    if (end === line.length) return TRAILERS.test(rest.slice(end)) ? body : undefined;
    if (!rest.startsWith("\r\n", end)) return undefined;
    body += rest.slice(line.length, end);
    rest = rest.slice(end + 2);
  }
}

/** Section 6.3, rule by rule. Undefined when the body is incomplete or its length is in doubt. */
function readBody(text, fields, isHttp10) {
  const listOf = (name) =>
    [...fields.matchAll(new RegExp(`^${name}:([^\\r\\n]*)`, "gim"))].flatMap(([, value]) =>
      value.split(",").map((item) => item.replace(/^[ \t]+|[ \t]+$/g, "")),
    );
  const codings = listOf("transfer-encoding").filter(Boolean);
  const lengths = listOf("content-length");
  if (codings.length > 0) {
    if (isHttp10 || lengths.length > 0 || !codings.every((each) => CODING.test(each)))
      return undefined;
    return codings.at(-1).toLowerCase() === "chunked" ? readChunks(text) : text;
  }
  if (lengths.length === 0) return text;
  const stated = lengths.filter(Boolean);
  const length = Number(stated[0]);
  const isSure = stated.every((each) => /^\d+$/.test(each) && Number(each) === length);
  return isSure && text.length >= length ? text.slice(0, length) : undefined;
}

/** RFC 9112 as plainly as it can be written, over all that came before the close. It settles disputes. */
export function readByTheRfc(text, method) {
  const [head, minorVersion, code, folded] = HEAD.exec(text) ?? [];
  const status = Number(code);
  if (!head || status === 101) return "broken";
  const rest = text.slice(head.length);
  if (status < 200) return readByTheRfc(rest, method);
  if (method === "HEAD" || status === 204 || status === 304) return { status, body: "" };
  const body = readBody(rest, folded.replace(/\r?\n[ \t]/g, " "), minorVersion === "0");
  return body === undefined ? "broken" : { status, body };
}
