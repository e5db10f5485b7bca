// The numbers of RFC 9113, sections 4, 6 and 7.
export enum Frame {
  Data = 0,
  Headers = 1,
  Reset = 3,
  Settings = 4,
  PushPromise = 5,
  Ping = 6,
  GoAway = 7,
  WindowUpdate = 8,
  Continuation = 9,
}

export enum Flag {
  EndStream = 0x01,
  EndHeaders = 0x04,
  Padded = 0x08,
  Priority = 0x20,
}

/** On SETTINGS and PING, in the place of EndStream. */
export const ACK = 0x01;

export enum Setting {
  EnablePush = 2,
  MaxConcurrentStreams = 3,
  InitialWindowSize = 4,
  MaxHeaderListSize = 6,
}

export enum ErrorCode {
  None = 0,
  Protocol = 1,
  RefusedStream = 7,
  Cancel = 8,
}

export const FRAME_HEADER_BYTES = 9;
/** The size that every peer must take. This client neither sends nor asks for larger frames. */
export const MAX_FRAME_BYTES = 16_384;
export const DEFAULT_WINDOW_BYTES = 65_535;
/** The limit of both stream ids and windows. */
export const MAX_31_BITS = 2 ** 31 - 1;

export function readUint31(bytes: Buffer, offset: number): number {
  return bytes.readInt32BE(offset) & MAX_31_BITS;
}
