import net from "node:net";
import { listen } from "./servers.js";

export const [
  DATA,
  HEADERS,
  ,
  RESET,
  SETTINGS,
  PUSH_PROMISE,
  PING,
  GOAWAY,
  WINDOW_UPDATE,
  CONTINUATION,
] = Array(10).keys();
export const END_STREAM = 1;
export const END_HEADERS = 4;
export const ENDS = END_STREAM | END_HEADERS;
/** The static table's entry for a status of 200. */
export const STATUS_200 = [0x88];

export const uint32 = (value) => [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff);

export function frame(type, flags, streamId, payload = []) {
  const head = [...uint32(payload.length).slice(1), type, flags, ...uint32(streamId)];
  return Buffer.concat([Buffer.from(head), Buffer.from(payload)]);
}

/** A short field that no table keeps. */
export const field = (name, value) => [
  0,
  name.length,
  ...Buffer.from(name),
  value.length,
  ...Buffer.from(value),
];

/** Answers each HEADERS frame with the frames that the test returns, however wrong they are. */
export async function rawHttp2Server(answer) {
  const frames = [];
  let requests = 0;
  const server = net.createServer({ noDelay: true }, (socket) => {
    let pending = Buffer.alloc(0);
    let offset = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".length;
    socket.write(frame(SETTINGS, 0, 0));
    socket.on("data", (bytes) => {
      pending = Buffer.concat([pending, bytes]);
      while (
        offset + 9 <= pending.length &&
        offset + 9 + pending.readUIntBE(offset, 3) <= pending.length
      ) {
        const [type, flags] = pending.subarray(offset + 3);
        const streamId = pending.readUInt32BE(offset + 5);
        const end = offset + 9 + pending.readUIntBE(offset, 3);
        frames.push({ type, flags, streamId, payload: pending.subarray(offset + 9, end) });
        offset = end;
        if (type === HEADERS) socket.write(Buffer.concat(answer(streamId, requests++, socket)));
      }
    });
  });
  return Object.assign(await listen(server), { frames });
}
