import { randomUUID } from "node:crypto";
import { fstatSync, ftruncateSync, openSync, readSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const KEPT_BYTES = 32_000;
const MOST_FILE_BYTES = 1_000_000;
const TRIM_EVERY_MS = 50;

/** Where a command prints. A daemon that it restarts may keep writing there, so it is a file and no pipe. */
export class CommandOutput {
  readonly descriptor: number;
  /** The end of what the file held when it was last emptied. */
  private trimmed: Buffer = Buffer.alloc(0);

  constructor() {
    const path = join(tmpdir(), `proofload-command-${randomUUID()}`);
    this.descriptor = openSync(path, "ax+", 0o600);
    rmSync(path);
    // Windows cannot empty a file that is open for appending.
    if (process.platform !== "win32") setInterval(() => this.trim(), TRIM_EVERY_MS).unref();
  }

  lastLines(): string {
    const end = this.readEnd();
    if (end.length < KEPT_BYTES) return end.toString();
    // Half a line could hold half a secret, which would no longer be recognised.
    const lines = end.toString().replace(/^[^\n]*\n?/, "");
    return lines.trim() ? lines : "[a line that is too long to show]";
  }

  private readEnd(): Buffer {
    const { size } = fstatSync(this.descriptor);
    const end = Buffer.alloc(Math.min(size, KEPT_BYTES));
    const count = readSync(this.descriptor, end, 0, end.length, size - end.length);
    return Buffer.concat([this.trimmed, end.subarray(0, count)]).subarray(-KEPT_BYTES);
  }

  /** A command that prints without end must not fill the disk. */
  private trim(): void {
    if (fstatSync(this.descriptor).size < MOST_FILE_BYTES) return;
    this.trimmed = this.readEnd();
    ftruncateSync(this.descriptor);
  }
}
