import type { HttpRequest } from "../transport.js";

/** The request line and the headers, without the blank line that ends them. */
export function unfinishedHead({ method, path, headers }: HttpRequest): string {
  let head = `${method} ${path} HTTP/1.1\r\n`;
  for (const header of headers) head += `${header[0]}: ${header[1]}\r\n`;
  return head;
}

export function requestBytes(request: HttpRequest): Buffer {
  const { body } = request;
  if (!body) return Buffer.from(`${unfinishedHead(request)}\r\n`);
  const head = `${unfinishedHead(request)}content-length: ${body.length}\r\n\r\n`;
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(head) + body.length);
  bytes.set(body, bytes.write(head));
  return bytes;
}
