import { once } from "node:events";
import net from "node:net";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cutUp, holds, mutated, mutations } from "../../tests/support/property.js";
import { ENDS, frame, HEADERS, SETTINGS } from "../../tests/support/raw-http2.js";
import { http2Server } from "../../tests/support/servers.js";
import { FrameReader } from "./frame-reader.js";
import { HeaderDecoder } from "./header-decoder.js";

function read(bytes, cuts = []) {
  const seen = { heads: [], body: "", isValid: true };
  const reader = new FrameReader({
    onHeaders: (_, fields) => seen.heads.push(Object.fromEntries(fields)),
    onData: (_, { bytes, start, end }) => {
      seen.body += bytes.toString("latin1", start, end);
    },
    onControl: () => true,
  });
  seen.isValid = cutUp(bytes, cuts).every((piece) => reader.feed(piece, piece.length));
  return seen;
}

/** What nghttp2 writes for these responses on one connection, its table and Huffman codes included. */
async function record(heads) {
  const server = await http2Server((stream, index) => {
    stream.respond(heads[index], { sendDate: false });
    stream.end("body;");
    if (index === heads.length - 1) stream.session.close();
  });
  const socket = net.connect(server.port, "127.0.0.1");
  const get = [0x82, 0x86, 0x84, 0x01, 1, 0x61];
  const requests = heads.map((_, index) => frame(HEADERS, ENDS, 2 * index + 1, get));
  socket.write(
    Buffer.concat([
      Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"),
      frame(SETTINGS, 0, 0),
      ...requests,
    ]),
  );
  const parts = [];
  await once(
    socket.on("data", (bytes) => parts.push(bytes)),
    "end",
  );
  socket.destroy();
  return Buffer.concat(parts);
}

const visibleByte = fc.integer({ min: 0x21, max: 0xff }).filter((byte) => byte !== 0x7f);
// Mostly letters, or Huffman coding would not pay and would not be used.
const value = fc
  .array(fc.oneof({ weight: 8, arbitrary: fc.constantFrom(97, 101, 49) }, visibleByte), {
    minLength: 1,
    maxLength: 300,
    size: "max",
  })
  .map((bytes) => String.fromCharCode(...bytes));
const name = fc.constantFrom(
  "x-a",
  "x-b",
  "server",
  "etag",
  "vary",
  "via",
  "link",
  "www-authenticate",
  "age",
  "refresh",
);

test("it reads what nghttp2 writes, wherever the bytes are cut", async () => {
  const values = fc.sample(value, { seed: 1, numRuns: 400 });
  const head = fc.dictionary(name, fc.constantFrom(...values), { noNullPrototype: true });
  const heads = fc.array(head, { minLength: 20, maxLength: 60 });
  await holds(
    fc.asyncProperty(
      heads,
      fc.array(fc.nat(), { maxLength: 200, size: "max" }),
      async (sent, cuts) => {
        expect(read(await record(sent), cuts)).toEqual({
          heads: sent.map((each) => ({ ":status": "200", ...each })),
          body: "body;".repeat(sent.length),
          isValid: true,
        });
      },
    ),
    25,
  );
});

test("mutated frames never make it throw, and the cuts never change what it makes of them", async () => {
  const bytes = await record([
    { "x-a": "some text", etag: "1" },
    { "x-a": "some text" },
    { via: "é" },
  ]);
  let refused = 0;
  holds(
    fc.property(mutations, fc.array(fc.nat()), (changes, cuts) => {
      const broken = mutated(bytes, changes);
      const whole = read(broken);
      expect(read(broken, cuts)).toEqual(whole);
      if (!whole.isValid) refused += 1;
    }),
    5000,
  );
  expect(refused).toBeGreaterThan(1000);
});

test.each([
  ["an end-of-string code", [0x00, 1, 0x61, 0x84, 0xff, 0xff, 0xff, 0xff]],
  ["padding of zeros", [0x00, 1, 0x61, 0x81, 0x00]],
  ["a whole byte of padding", [0x00, 1, 0x61, 0x82, 0x07, 0xff]],
  ["text that runs past the block", [0x00, 1, 0x61, 5, 0x61]],
  ["an endless number", [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01]],
  ["index zero", [0x80]],
  ["a table over the limit", [0x3f, 0xe2, 0x1f]],
  ["a table size after a field", [0x88, 0x20]],
  [
    "a small block that unpacks past the limit",
    [0x40, 1, 0x61, 100, ...Array(100).fill(0x61), ...Array(600).fill(0xbe)],
  ],
])("a header block with %s is refused", (_, bytes) => {
  expect(new HeaderDecoder().decode(Buffer.from(bytes), 0, bytes.length)).toBeUndefined();
});
