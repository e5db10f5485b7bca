import type { Socket } from "node:net";

/** The kernel's socket, under any TLS. */
export interface SocketHandle {
  readonly bytesRead: number;
  readonly bytesWritten: number;
  readonly writeQueueSize: number;
}

/** The one place that reaches into Node: no public property counts bytes below TLS. */
export function handleOf(socket: Socket): SocketHandle {
  type Wrapped = SocketHandle & { _parent?: SocketHandle };
  const { _handle: handle } = socket as unknown as { _handle: Wrapped };
  return handle._parent ?? handle;
}
