import { TargetError } from "./launched.js";

const SHOWN_LINES = 20;

function tailOf(output: string): string {
  if (!output) return "It printed nothing.";
  const lines = output.split(/\r?\n/).slice(-SHOWN_LINES);
  return `The end of its output:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

/** A server's failure, told with the end of its output. */
export class OutputError extends TargetError {
  // Private at run time too, so that printing the error does not print all of the output.
  readonly #what: string;
  readonly #output: string;

  constructor(what: string, output: string) {
    super(`${what}\n${tailOf(output)}`);
    this.#what = what;
    this.#output = output;
  }

  /** For a caller that knows more that must not be shown. `hide` gets more lines than are shown. */
  hiding(hide: (output: string) => string): TargetError {
    return new OutputError(this.#what, hide(this.#output));
  }
}
