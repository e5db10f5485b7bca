import { access, constants, mkdir } from "node:fs/promises";
import { join } from "node:path";
import { renderHtml } from "../reports/html/render.js";
import { fileFault, InputError } from "../results/input-error.js";
import type { Result } from "../results/result.js";
import { writeAtomically, writeResult } from "../results/store.js";

/** Where a run's files go: one report, and a result for each scenario. */
export class RunFolder {
  readonly results: Result[] = [];
  readonly resultPaths: string[] = [];
  readonly reportPath: string;

  private constructor(
    private readonly path: string,
    readonly hasSeveral: boolean,
  ) {
    this.reportPath = join(path, "report.html");
  }

  /** Fails now, not after the load has been sent, if nothing could be saved. */
  static async create(path: string, hasSeveral: boolean): Promise<RunFolder> {
    try {
      await mkdir(path, { recursive: true });
      await access(path, constants.W_OK);
    } catch (error) {
      throw new InputError(
        `Cannot write to ${path}: ${fileFault(error)}. Name another folder with --out.`,
      );
    }
    return new RunFolder(path, hasSeveral);
  }

  async add(result: Result): Promise<void> {
    const path = join(this.path, this.hasSeveral ? result.scenario : "", "result.json");
    await writeResult(path, result);
    this.results.push(result);
    this.resultPaths.push(path);
    await writeAtomically(this.reportPath, renderHtml(this.results));
  }
}
