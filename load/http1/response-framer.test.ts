import fc from "fast-check";
import { expect, test } from "vitest";
import { holds } from "../../tests/support/property.js";
import { MAX_HEAD_BYTES } from "../transport.js";
import { ResponseFramer } from "./response-framer.js";

/** Feeds the pieces through one dirty buffer, as the transport does, and says how it ended. */
function frame(text, { cuts = [], bodiless = false, framer = new ResponseFramer() } = {}) {
  const bytes = Buffer.from(text, "latin1");
  const edges = [...new Set([0, ...cuts.map((cut) => cut % bytes.length), bytes.length])].sort(
    (a, b) => a - b,
  );
  framer.expect(bodiless);
  for (const [index, end] of edges.slice(1).entries()) {
    const buffer = Buffer.alloc(bytes.length + 16, "\r\n");
    const framing = framer.feed(buffer, bytes.copy(buffer, 0, edges[index], end));
    if (framing === "malformed") return framing;
    if (framing === "complete")
      return `${framer.status} ${framer.reusable && end === bytes.length ? "reuse" : "close"}`;
  }
  return framer.endsAtClose ? `${framer.status} at close` : "more";
}

const OK = "HTTP/1.1 200 OK\r\n";
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;

const CASES = [
  ["a sized body", `${OK}Content-Length: 2\r\n\r\nhi`, "200 reuse"],
  ["a body that looks like a response", `${OK}content-length: 19\r\n\r\n${OK}\r\n`, "200 reuse"],
  ["an unfinished body", `${OK}Content-Length: 3\r\n\r\nhi`, "more"],
  ["no reason phrase", "HTTP/1.1 404\r\nContent-Length:0\r\n\r\n", "404 reuse"],
  ["bare line feeds in the head", "HTTP/1.1 200 OK\nContent-Length: 0\n\n", "200 reuse"],
  [
    "interim responses",
    `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early\r\nContent-Length: 9\r\n\r\n${OK}Content-Length: 0\r\n\r\n`,
    "200 reuse",
  ],
  [
    "204 with a length",
    "HTTP/1.1 204 No Content\r\nContent-Length: 5\r\nContent-Encoding: gzip\r\n\r\n",
    "204 reuse",
  ],
  [
    "304 with a coding",
    "HTTP/1.1 304 Not Modified\r\nTransfer-Encoding: chunked\r\n\r\n",
    "304 reuse",
  ],
  ["no length", `${OK}\r\nuntil the end`, "200 at close"],
  [
    "a last coding that is not chunked",
    `${OK}Transfer-Encoding: chunked, gzip\r\n\r\n0\r\n\r\n`,
    "200 at close",
  ],
  [
    "chunks, extensions and trailers",
    `${CHUNKED}2;a="b"\r\nhi\r\n0A ; c\r\n0123456789\r\n000\r\nContent-Length: 9\r\n\r\n`,
    "200 reuse",
  ],
  [
    "chunked as the last of two codings",
    `${OK}Transfer-Encoding: gzip\r\nTRANSFER-ENCODING: Chunked\r\n\r\n0\r\n\r\n`,
    "200 reuse",
  ],
  ["a folded header", `${OK}Transfer-Encoding: gzip,\r\n chunked\r\n\r\n0\r\n\r\n`, "200 reuse"],
  [
    "close among other options",
    `${OK}Connection: upgrade, Close\r\nContent-Length: 0\r\n\r\n`,
    "200 close",
  ],
  [
    "headers that only resemble ours",
    `${OK}X-Content-Length: 9\r\nConnection: closed\r\nContent-Length: 0\r\n\r\n`,
    "200 reuse",
  ],
  ["HTTP/1.0", "HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n", "200 close"],
  [
    "HTTP/1.0 kept alive",
    "HTTP/1.0 200 OK\r\nConnection: Keep-Alive\r\nContent-Length: 0\r\n\r\n",
    "200 reuse",
  ],
  [
    "a length that is repeated",
    `${OK}Content-Length: 1, 1\r\nContent-Length: 1\r\n\r\nx`,
    "200 reuse",
  ],
  ["more bytes than the length", `${OK}Content-Length: 1\r\n\r\nxy`, "200 close"],
  ["lengths that differ", `${OK}Content-Length: 1\r\nContent-Length: 2\r\n\r\nxy`, "malformed"],
  ["a signed length", `${OK}Content-Length: +1\r\n\r\nx`, "malformed"],
  ["an empty length", `${OK}Content-Length:\r\n\r\n`, "malformed"],
  [
    "a length too large to be exact",
    `${OK}Content-Length: 99999999999999999999\r\n\r\n`,
    "malformed",
  ],
  [
    "both a length and a coding",
    `${OK}Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n`,
    "malformed",
  ],
  [
    "a coding in HTTP/1.0",
    "HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
    "malformed",
  ],
  ["a space before the colon", `${OK}Content-Length : 0\r\n\r\n`, "malformed"],
  ["a fold before any header", `${OK} Content-Length: 0\r\n\r\n`, "malformed"],
  ["a lone carriage return", `${OK}A: b\rc\r\nContent-Length: 0\r\n\r\n`, "malformed"],
  ["a chunk size that is not hex", `${CHUNKED}2x\r\nhi\r\n0\r\n\r\n`, "malformed"],
  ["a chunk longer than its size", `${CHUNKED}1\r\nhi\r\n0\r\n\r\n`, "malformed"],
  ["a bare line feed after a chunk size", `${CHUNKED}2\nhi\r\n0\r\n\r\n`, "malformed"],
  ["a trailer that is no field", `${CHUNKED}0\r\nnonsense\r\n\r\n`, "malformed"],
  ["an upgrade that nobody asked for", "HTTP/1.1 101 Switching Protocols\r\n\r\n", "malformed"],
  ["a status of four digits", "HTTP/1.1 2000 OK\r\n\r\n", "malformed"],
  ["another protocol", "SSH-2.0-OpenSSH_9.2\r\n", "malformed"],
];

test.each(CASES)("%s", (_, text, ending) => {
  expect(frame(text)).toBe(ending);
  expect(frame(text, { cuts: [...text].map((_, index) => index) })).toBe(ending);
});

test("neither the cuts nor the response before change the outcome", () => {
  const framer = new ResponseFramer();
  holds(
    fc.property(fc.constantFrom(...CASES), fc.array(fc.nat()), ([, text, ending], cuts) => {
      expect(frame(text, { cuts, framer })).toBe(ending);
    }),
    3000,
  );
});

test("the answer to HEAD ends with its headers", () => {
  expect(frame(`${OK}Content-Length: 500\r\n\r\n`, { bodiless: true })).toBe("200 reuse");
  expect(frame(CHUNKED, { bodiless: true })).toBe("200 reuse");
});

test("a head has a limit, in one line or many, and so have interim responses", () => {
  const withHeader = (bytes) => `${OK}A: ${"x".repeat(bytes)}\r\nContent-Length: 0\r\n\r\n`;
  expect(frame(withHeader(MAX_HEAD_BYTES - 100), { cuts: [100, 30_000] })).toBe("200 reuse");
  expect(frame(withHeader(MAX_HEAD_BYTES), { cuts: [100, 30_000] })).toBe("malformed");
  expect(frame(OK + "A: b\r\n".repeat(MAX_HEAD_BYTES))).toBe("malformed");
  expect(frame("HTTP/1.1 103 Early\r\n\r\n".repeat(MAX_HEAD_BYTES))).toBe("malformed");
});

test("the number of chunks has none", () => {
  expect(frame(`${CHUNKED}${"1\r\nx\r\n".repeat(MAX_HEAD_BYTES)}0\r\n\r\n`)).toBe("200 reuse");
});
