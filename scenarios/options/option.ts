/** The commands that share options. The others declare their few flags themselves. */
export type CommandName = "run" | "compare" | "capacity" | "audit" | "gate" | "worker";

/** What a program passes for each type of option. A number may be written as on the command line. */
export interface OptionValues {
  text: string;
  number: string | number;
  toggle: boolean;
  list: string[];
}

/**
 * The part of a scenario that an option changes. `onlyStream` and `onlyRequest` are refused where
 * there are several. `eachStream` leaves out slow clients. `eachLaunched` is a command or an image.
 */
export type Scope =
  "scenario" | "eachStream" | "onlyStream" | "onlyRequest" | "eachVariant" | "eachLaunched";

interface Details {
  short?: string;
  /** The scenario field that it overrides. Without one, the command reads the option itself. */
  sets?: `${Scope}.${string}`;
  /** Its values are added to that field's list, and do not replace it. */
  appends?: true;
  /** A path, relative to the working directory and not to the scenario file. */
  isPath?: true;
  /** On by default, so the flag is `--no-…`. */
  negated?: true;
  /** Without the flag or its `--no-…` form, which has this help, the command decides. */
  helpOfNo?: string;
  /** One flag may carry several values, as in `--only burst,herd`. */
  splitsOnCommas?: true;
  /** The help for commands in which its default or its meaning differs. */
  helpIn?: Partial<Record<CommandName, string>>;
}

export interface Option<Type extends keyof OptionValues = keyof OptionValues> extends Details {
  type: Type;
  /** As the help shows it, like `<file>`. */
  argument?: string;
  help: string;
}

export interface OptionGroup<Name extends CommandName, Options> {
  /** Groups with the same heading are shown together in the help. */
  heading: string;
  commands: readonly Name[];
  options: Options;
}

const withArgument =
  <Type extends keyof OptionValues>(type: Type) =>
  (argument: string, help: string, details?: Details): Option<Type> => ({
    type,
    argument,
    help,
    ...details,
  });

export const text = withArgument("text");
export const number = withArgument("number");
export const list = withArgument("list");

export function toggle(help: string, details?: Details): Option<"toggle"> {
  return { type: "toggle", help, ...details };
}

export function group<Name extends CommandName, Options extends Record<string, Option>>(
  heading: string,
  commands: readonly Name[],
  options: Options,
): OptionGroup<Name, Options> {
  return { heading, commands, options };
}
