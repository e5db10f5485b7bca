import type { Socket } from "node:net";

/** The system cannot reset a socket that is still connecting, or is being shut down. */
export function reset(socket: Socket): void {
  if (socket.connecting || socket.writableEnded || socket.destroyed) socket.destroy();
  else socket.resetAndDestroy();
}
