import { expect, test } from "vitest";
import { ResponseFramer } from "./response-framer.js";

const answer = (status) =>
  `HTTP/1.1 103 Hints\r\nlink: a\r\n\r\nHTTP/1.1 ${status} X\r\nx-a: b\r\ncontent-length: 4\r\n\r\nbody`;

function handedOver(pieces) {
  const seen = [];
  const framer = new ResponseFramer();
  const receiver = {
    wantsContentOf: (status) => status === 500,
    onHead: (status, headers) => seen.push(`${status} ${[...headers].join(";")} `),
    onData: (bytes, start, end) => seen.push(bytes.toString("latin1", start, end)),
  };
  framer.expect(false, receiver, false);
  for (const piece of pieces) framer.feed(Buffer.from(piece), piece.length);
  return seen.join("");
}

test.each([
  [500, "500 x-a,b;content-length,4 body"],
  [200, ""],
])("a skipped response with status %d hands over %j, wherever it is cut", (status, expected) => {
  const text = answer(status);
  for (let cut = 1; cut < text.length; cut++)
    expect(handedOver([text.slice(0, cut), text.slice(cut)])).toBe(expected);
  // Its head is remembered by now.
  for (let repeat = 0; repeat < 70; repeat++) expect(handedOver([text])).toBe(expected);
});
