import fc from "fast-check";
import { expect, it } from "vitest";
import { fromFields, toFields } from "./envelope.js";
import { ReliableLink } from "./reliable-link.js";

/** Two ends, each with the frames that are on their way from it. */
function connect() {
  const ends = [0, 1].map(() => {
    const flying = [];
    const link = new ReliableLink((frame) =>
      flying.push(toFields({ ...frame, token: "t", breaks: 0 })),
    );
    return { link, flying, sent: [], delivered: [] };
  });
  const send = (from) => {
    const { link, sent } = ends[from];
    sent.push(`é ${from} ${sent.length}`);
    link.send(sent.at(-1));
  };
  const arrive = (from, fields) => {
    const { link, delivered } = ends[1 - from];
    const frame = fromFields(fields);
    if (link.receive(frame) && !frame.isSignal) delivered.push(frame.body);
  };
  const flush = (from) => {
    for (const fields of ends[from].flying.splice(0)) arrive(from, fields);
  };
  const heartbeat = () => {
    for (const from of [0, 1]) {
      ends[from].link.signal("");
      flush(from);
    }
  };
  return { ends, send, arrive, flush, heartbeat };
}

const step = fc.record({
  from: fc.nat(1),
  place: fc.nat(),
  action: fc.constantFrom(
    ...["send", "send", "signal", "resend", "flush"],
    ...["overtake", "repeat", "lose", "lose all"],
  ),
});

it("delivers each message once and in order, whatever happens to the frames", () => {
  const property = fc.property(fc.array(step, { maxLength: 200, size: "max" }), (steps) => {
    const { ends, send, arrive, flush, heartbeat } = connect();
    for (const { from, action, place } of steps) {
      const { link, flying } = ends[from];
      const index = place % flying.length;
      if (action === "send") send(from);
      else if (action === "signal") link.signal("");
      else if (action === "resend") link.resend();
      else if (action === "flush") flush(from);
      else if (flying.length === 0) continue;
      else if (action === "overtake") arrive(from, flying.splice(index, 1)[0]);
      else if (action === "repeat") arrive(from, flying[index]);
      else flying.splice(...(action === "lose" ? [index, 1] : [0]));
    }
    // One heartbeat finds a gap, the next tells of it, and the third acknowledges what was sent again.
    for (let left = 3; left > 0; left--) heartbeat();
    for (const [from, { link, sent }] of ends.entries()) {
      expect(ends[1 - from].delivered).toEqual(sent);
      expect(link.heldBytes).toBe(0);
    }
  });
  fc.assert(property, { seed: 19, numRuns: 500 });
});

it("sends what it holds again only once, however many frames tell of the gap", () => {
  const { ends, send, flush } = connect();
  for (let left = 10; left > 0; left--) send(0);
  ends[0].flying.shift();
  flush(0);
  for (let left = 30; left > 0; left--) ends[1].link.signal("");
  flush(1);
  expect(ends[0].flying).toHaveLength(10);
});

it("reads no frame from an entry that it did not write", () => {
  expect(fromFields(["event", "message", "token", "t", "sequence", "0"])).toBeUndefined();
});
