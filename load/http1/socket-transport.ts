import type { Socket } from "node:net";
import { createDial, type Dial } from "../dial.js";
import type { Endpoint, RequestStreamPlan } from "../plan.js";
import {
  type ErrorKind,
  errorKindOf,
  type Lane,
  type LaneListener,
  type Transport,
} from "../transport.js";
import { requestBytes } from "./request-bytes.js";
import { ResponseFramer } from "./response-framer.js";

/** Every connection of a thread reads into this: a read is framed before the next one starts. */
const READ_BUFFER = Buffer.allocUnsafe(256 * 1024);

interface PrebuiltRequest {
  bytes: Buffer;
  bodiless: boolean;
  traced: (traceparent: string) => Buffer;
}

class SocketLane implements Lane {
  bytesSent = 0;
  bytesReceived = 0;
  private readonly framer = new ResponseFramer();
  private socket: Socket | undefined;
  private inFlight = false;

  constructor(
    private readonly dial: Dial,
    private readonly requests: readonly PrebuiltRequest[],
    private readonly keepAlive: boolean,
    private readonly listener: LaneListener,
  ) {}

  open(): Promise<void> {
    return new Promise((resolve) => {
      if (this.socket) resolve();
      else this.connect(resolve).once("close", () => resolve());
    });
  }

  send(requestIndex: number, traceparent: string | undefined): void {
    const request = this.requests[requestIndex] as PrebuiltRequest;
    const bytes = traceparent === undefined ? request.bytes : request.traced(traceparent);
    this.inFlight = true;
    this.bytesSent = bytes.length;
    this.bytesReceived = 0;
    this.framer.expect(request.bodiless);
    (this.socket ?? this.connect(() => undefined)).write(bytes);
  }

  close(): void {
    this.inFlight = false;
    this.socket?.destroy();
    this.socket = undefined;
  }

  private connect(onReady: () => void): Socket {
    const callback = (length: number): boolean => {
      if (this.socket === socket) this.onBytes(socket, length);
      return true;
    };
    const socket = this.dial({ buffer: READ_BUFFER, callback }, onReady);
    socket.on("error", (error) => {
      if (this.socket === socket) this.fail(errorKindOf(error));
    });
    socket.on("end", () => {
      if (this.socket === socket) this.onEnd();
    });
    this.socket = socket;
    return socket;
  }

  private onBytes(socket: Socket, length: number): void {
    // What comes unasked, such as a 408 on an idle connection, answers no request.
    if (!this.inFlight) {
      this.close();
      return;
    }
    this.bytesReceived += length;
    const framing = this.framer.feed(READ_BUFFER, length);
    if (framing === "complete") {
      this.inFlight = false;
      // An early answer can leave part of the request unwritten.
      if (!this.keepAlive || !this.framer.reusable || socket.writableLength > 0) this.close();
      this.listener.onResponse(this.framer.status);
    } else if (framing === "malformed") {
      this.fail("malformed");
    }
  }

  private onEnd(): void {
    if (this.inFlight && this.framer.endsAtClose) {
      this.close();
      this.listener.onResponse(this.framer.status);
    } else {
      this.fail("closed");
    }
  }

  private fail(kind: ErrorKind): void {
    const hadRequest = this.inFlight;
    this.close();
    if (hadRequest) this.listener.onError(kind);
  }
}

/** HTTP/1.1 on bare sockets, one request at a time on each. */
export function createSocketTransport(endpoint: Endpoint, stream: RequestStreamPlan): Transport {
  const dial = createDial(endpoint, stream.localAddress);
  const added: Record<string, string> = stream.keepAlive ? {} : { connection: "close" };
  const requests = stream.requests.map(
    (request): PrebuiltRequest => ({
      bytes: requestBytes(request, endpoint.authority, added),
      bodiless: request.method === "HEAD",
      traced: (traceparent) => requestBytes(request, endpoint.authority, { ...added, traceparent }),
    }),
  );
  return (listener) => new SocketLane(dial, requests, stream.keepAlive, listener);
}
