import type { ErrorKind } from "../error-kind.js";
import type { HttpRequest, Lane, Receiver, Transport } from "../transport.js";
import type { Connect, Wire, WireListener } from "../wire/wire.js";
import { requestBytes } from "./request-bytes.js";
import { ResponseFramer } from "./response-framer.js";

class Connection implements WireListener {
  isOpen = true;
  onSettled: (() => void) | undefined;
  private readonly framer = new ResponseFramer();
  private readonly wire: Wire;
  private receiver: Receiver | undefined;

  constructor(
    connect: Connect,
    private readonly keepAlive: boolean,
  ) {
    this.wire = connect("http/1.1", this);
  }

  send(request: HttpRequest, receiver: Receiver): void {
    this.receiver = receiver;
    this.framer.expect(request.method === "HEAD", request.wantsContent ? receiver : undefined);
    this.wire.write(requestBytes(request));
  }

  /** HTTP/1.1 has no other way to give up a request. */
  cancel(): void {
    if (this.receiver) this.close();
  }

  onReady(): void {
    this.onSettled?.();
  }

  onBytes(bytes: Buffer, length: number): void {
    const { receiver, framer } = this;
    // What comes unasked, such as a 408 on an idle connection, answers no request.
    if (!receiver) {
      this.close();
      return;
    }
    const framing = framer.feed(bytes, length);
    // The receiver may have given up on what it was fed.
    if (framing === "more" || !this.isOpen) return;
    if (framing === "malformed") {
      this.onClose("malformed");
      return;
    }
    this.receiver = undefined;
    // An early answer can leave part of the request unwritten.
    if (!this.keepAlive || !framer.reusable || this.wire.hasUnsentBytes) this.close();
    receiver.onEnd(framer.status);
  }

  onClose(error: ErrorKind | undefined): void {
    const { receiver } = this;
    const isComplete = error === undefined && this.framer.endsAtClose;
    this.close();
    if (isComplete) receiver?.onEnd(this.framer.status);
    else receiver?.onError(error ?? "closed");
  }

  private close(): void {
    this.isOpen = false;
    this.receiver = undefined;
    this.framer.stop();
    this.wire.close();
    this.onSettled?.();
  }
}

class SocketLane implements Lane {
  private connection: Connection | undefined;

  constructor(
    private readonly connect: Connect,
    private readonly keepAlive: boolean,
  ) {}

  open(): Promise<void> {
    return new Promise((resolve) => {
      if (this.connection?.isOpen) resolve();
      else this.connected().onSettled = resolve;
    });
  }

  send(request: HttpRequest, receiver: Receiver): void {
    this.connected().send(request, receiver);
  }

  cancel(): void {
    this.connection?.cancel();
  }

  private connected(): Connection {
    if (!this.connection?.isOpen) this.connection = new Connection(this.connect, this.keepAlive);
    return this.connection;
  }
}

/** HTTP/1.1 on bare sockets, one request at a time on each. */
export function createHttp1Transport(connect: Connect, keepAlive: boolean): Transport {
  return { createLane: () => new SocketLane(connect, keepAlive) };
}
