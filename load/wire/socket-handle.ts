import type { Socket } from "node:net";

/** The kernel's socket, under any TLS. */
export interface SocketHandle {
  readonly bytesRead: number;
  readonly bytesWritten: number;
  readonly writeQueueSize: number;
  /** Both give zero, or a negative error number. */
  writeBuffer(request: object, bytes: Buffer): number;
  writeUtf8String(request: object, text: string): number;
}

/** This reaches into Node, since no public property counts bytes below TLS. */
export function handleOf(socket: Socket): SocketHandle {
  type Wrapped = SocketHandle & { _parent?: SocketHandle };
  const { _handle: handle } = socket as unknown as { _handle: Wrapped };
  return handle._parent ?? handle;
}
