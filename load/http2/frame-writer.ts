import { MAX_HEAD_BYTES } from "../transport.js";
import {
  DEFAULT_WINDOW_BYTES,
  Flag,
  FRAME_HEADER_BYTES,
  Frame,
  MAX_FRAME_BYTES,
  Setting,
} from "./frames.js";

/** Wide enough that this client's windows never slow a server down. */
export const RECEIVE_WINDOW_BYTES = 2 ** 30;

const PREFACE = Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
const USUAL_BUFFER_BYTES = 4096;
const OWN_SETTINGS = [
  [Setting.EnablePush, 0],
  [Setting.InitialWindowSize, RECEIVE_WINDOW_BYTES],
  [Setting.MaxHeaderListSize, MAX_HEAD_BYTES],
] as const;

/** Gathers a connection's outgoing frames, so that many leave in one system call. */
export class FrameWriter {
  private buffer = Buffer.allocUnsafe(USUAL_BUFFER_BYTES);
  private length = 0;

  writePreface(): void {
    this.length = PREFACE.copy(this.buffer);
    const settings = Buffer.alloc(6 * OWN_SETTINGS.length);
    OWN_SETTINGS.forEach(([id, value], index) => {
      settings.writeUInt32BE(value, settings.writeUInt16BE(id, 6 * index));
    });
    this.write(Frame.Settings, 0, 0, settings);
    this.writeNumbers(Frame.WindowUpdate, 0, RECEIVE_WINDOW_BYTES - DEFAULT_WINDOW_BYTES);
  }

  write(type: Frame, flags: number, streamId: number, payload: Buffer): void {
    const at = this.length;
    this.length += FRAME_HEADER_BYTES + payload.length;
    if (this.length > this.buffer.length) {
      this.buffer = Buffer.concat([this.buffer.subarray(0, at)], 2 * this.length);
    }
    const { buffer } = this;
    buffer.writeInt32BE((payload.length << 8) | type, at);
    buffer[at + 4] = flags;
    buffer.writeInt32BE(streamId, at + 5);
    buffer.set(payload, at + FRAME_HEADER_BYTES);
  }

  /** For the frames whose payload is 32-bit numbers: RST_STREAM, WINDOW_UPDATE and GOAWAY. */
  writeNumbers(type: Frame, streamId: number, ...numbers: number[]): void {
    const payload = Buffer.allocUnsafe(4 * numbers.length);
    numbers.forEach((value, index) => {
      payload.writeUInt32BE(value, 4 * index);
    });
    this.write(type, 0, streamId, payload);
  }

  writeHeaders(streamId: number, block: Buffer, endsStream: boolean): void {
    let type = Frame.Headers;
    let flags = endsStream ? Flag.EndStream : 0;
    let rest = block;
    for (; rest.length > MAX_FRAME_BYTES; rest = rest.subarray(MAX_FRAME_BYTES)) {
      this.write(type, flags, streamId, rest.subarray(0, MAX_FRAME_BYTES));
      type = Frame.Continuation;
      flags = 0;
    }
    this.write(type, flags | Flag.EndHeaders, streamId, rest);
  }

  /** A copy of what was written since the last call: the wire may hold on to it. */
  take(): Buffer | undefined {
    if (this.length === 0) return undefined;
    const taken = Buffer.allocUnsafe(this.length);
    this.buffer.copy(taken, 0, 0, this.length);
    this.length = 0;
    if (this.buffer.length > 4 * MAX_FRAME_BYTES)
      this.buffer = Buffer.allocUnsafe(USUAL_BUFFER_BYTES);
    return taken;
  }
}
