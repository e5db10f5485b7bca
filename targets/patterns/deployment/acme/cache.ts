import { createHash, createPrivateKey, randomUUID } from "node:crypto";
import { access, chmod, constants, mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type Certificate, newKeyPem, parseCertificate } from "./certificate.js";

const digestOf = (text: string): string =>
  createHash("sha256").update(text).digest("hex").slice(0, 16);

function checkAccountKey(pem: string): string {
  try {
    createPrivateKey(pem);
    return pem;
  } catch (cause) {
    throw new Error("it is not a private key", { cause });
  }
}

/** The account's key and the certificate on disk, for their owner's eyes only. */
export class AcmeCache {
  private readonly folder: string;
  private readonly certificateFile: string;

  /** Each directory has a folder of its own, so a staging certificate never serves in production. */
  constructor(
    private readonly options: { cache: string; directoryUrl: string; hosts: readonly string[] },
    private readonly report: (line: string) => void,
  ) {
    this.folder = join(options.cache, digestOf(new URL(options.directoryUrl).href));
    this.certificateFile = `certificate-${digestOf(options.hosts.toSorted().join())}.pem`;
  }

  /** Fails before anything is ordered that could not be kept, since authorities limit orders. */
  async open(): Promise<void> {
    await this.onDisk(async () => {
      await mkdir(this.folder, { recursive: true, mode: 0o700 });
      await chmod(this.folder, 0o700);
      await access(this.folder, constants.W_OK);
    });
  }

  /** Made at the first call. */
  async accountKey(): Promise<string> {
    const kept = await this.read("account.pem", checkAccountKey);
    if (kept) return kept;
    const made = newKeyPem();
    await this.write("account.pem", made);
    return made;
  }

  certificate(): Promise<Certificate | undefined> {
    return this.read(this.certificateFile, (pem) => parseCertificate(pem, this.options.hosts));
  }

  keep({ pem }: Certificate): Promise<void> {
    return this.write(this.certificateFile, pem);
  }

  private async read<Value>(
    file: string,
    parse: (pem: string) => Value,
  ): Promise<Value | undefined> {
    const path = join(this.folder, file);
    const pem = await this.onDisk(() =>
      readFile(path, "utf8").catch((error: NodeJS.ErrnoException) =>
        error.code === "ENOENT" ? undefined : Promise.reject(error),
      ),
    );
    try {
      return pem === undefined ? undefined : parse(pem);
    } catch (error) {
      this.report(`${path} will be replaced: ${(error as Error).message}.`);
      return undefined;
    }
  }

  /** A crash leaves the old file or the new one, never a part. */
  private async write(file: string, pem: string): Promise<void> {
    const draft = join(this.folder, `${randomUUID()}.tmp`);
    await this.open();
    await this.onDisk(async () => {
      try {
        await writeFile(draft, pem, { mode: 0o600, flag: "wx", flush: true });
        await rename(draft, join(this.folder, file));
      } finally {
        await rm(draft, { force: true });
      }
    });
  }

  private onDisk<Value>(work: () => Promise<Value>): Promise<Value> {
    return work().catch((cause: Error) => {
      throw new Error(
        `The cache cannot be used (${cause.message}). Set acme.cache to a folder that this user may read and write.`,
        { cause },
      );
    });
  }
}
