import { findProgram } from "./programs.js";
import type { FromSupervisor } from "./supervised.js";
import { type Program, SupervisedProcess } from "./supervised-process.js";

const SUCCESS = "exited with code 0";

export interface ProgramEnd {
  /** Such as "exited with code 1". Undefined if it succeeded. */
  failure: string | undefined;
  /** The end of what it printed. */
  output: string;
}

class EndingProcess extends SupervisedProcess {
  /** How it ended. */
  readonly ending = new Promise<string>((resolve) => {
    this.supervisor.on("message", (message: FromSupervisor<unknown>) => {
      if ("how" in message) resolve(message.how);
    });
    this.supervisor.on("exit", () => resolve("lost its supervisor process"));
  });
}

/** A failure in any line or pipe fails the whole, or stale or partial output could be used. */
export function inShell(line: string): Pick<Program, "command" | "args"> {
  if (process.platform === "win32") return { command: line };
  return findProgram("bash", process.env)
    ? { command: "bash", args: ["-e", "-o", "pipefail", "-c", line] }
    : { command: "/bin/sh", args: ["-e", "-c", line] };
}

/** Runs a program that ends by itself, or by the signal. Whatever it leaves running is ended. */
export async function runToEnd(
  program: Program,
  { signal, onOutput }: { signal?: AbortSignal; onOutput?: (text: string) => void },
): Promise<ProgramEnd> {
  const stopped = "was stopped";
  if (signal?.aborted) return { failure: stopped, output: "" };
  const running = new EndingProcess("The program", program, { onOutput });
  let onAbort = (): void => undefined;
  const aborted = new Promise<string>((resolve) => {
    onAbort = (): void => resolve(stopped);
  });
  signal?.addEventListener("abort", onAbort);
  const how = await Promise.race([running.ending, aborted]);
  signal?.removeEventListener("abort", onAbort);
  await running.stop();
  return { failure: how === SUCCESS ? undefined : how, output: running.output.trimEnd() };
}
