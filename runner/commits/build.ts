import { inShell, runToEnd } from "../../targets/launchers/run-to-end.js";
import { CheckoutError, withoutRepository } from "./git.js";

const SHOWN_LINES = 20;

export interface BuildOptions {
  /** For the error message. */
  side: string;
  cwd: string;
  signal?: AbortSignal;
  onOutput?: (text: string) => void;
}

/** Whatever the build leaves running, like a compiler's daemon, is ended, so that it disturbs no round. */
export async function runBuild(line: string, options: BuildOptions): Promise<void> {
  const { side, cwd, signal, onOutput } = options;
  const program = { ...inShell(line), cwd, env: withoutRepository(process.env) };
  const { failure, output } = await runToEnd(program, { signal, onOutput });
  signal?.throwIfAborted();
  if (!failure) return;
  const tail = output.split("\n").slice(-SHOWN_LINES).join("\n");
  const shown = onOutput ? "Its output is above." : `The end of its output:\n${tail}`;
  throw new CheckoutError(
    `The build of ${side} failed, so nothing was measured. It ${failure}. ${tail ? shown : "It printed nothing."}`,
  );
}
