// Profilers that run beside the server and write a file: py-spy, and the user's own command.
import { mkdtemp, readFile, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readProfile } from "../../collectors/profiles/read-profile.js";
import {
  MAX_PROFILE_BYTES,
  ProfileError,
  type Samples,
} from "../../collectors/profiles/samples.js";
import { formatQuantity } from "../../common/quantities.js";
import { inShell, runToEnd } from "../../targets/launchers/run-to-end.js";
import type { Program } from "../../targets/launchers/supervised-process.js";

const PATIENCE_MS = 10_000;
/** Each sample pauses the process, since --nonblocking loses half of the deep stacks. Much faster, and the pauses show as work. */
const PY_SPY_SAMPLES_PER_SECOND = 300;
const QUOTED_CHARACTERS = 300;
const NO_PERMISSION = /permission denied|not permitted|requires root/i;

export interface ProgramOptions {
  seconds: number;
  cwd: string | undefined;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  scrub: (text: string) => string;
}

async function readOutput(title: string, path: string): Promise<Samples> {
  const file = await stat(path).catch(() => undefined);
  if (!file?.isFile()) throw new ProfileError(`${title} wrote no file at $OUTPUT.`);
  if (file.size > MAX_PROFILE_BYTES)
    throw new ProfileError(`${title} wrote over ${formatQuantity(MAX_PROFILE_BYTES, "bytes")}.`);
  const bytes = await readFile(path);
  try {
    return readProfile(bytes);
  } catch (error) {
    if (!(error instanceof ProfileError)) throw error;
    throw new ProfileError(`${title} wrote a file that cannot be read. ${error.message}`);
  }
}

async function runProfiler(
  title: string,
  programFor: (outputPath: string) => Program,
  { seconds, signal, scrub }: ProgramOptions,
): Promise<Samples> {
  const folder = await mkdtemp(join(tmpdir(), "proofload-profile-"));
  const overdue = new AbortController();
  const timer = setTimeout(() => overdue.abort(), 1000 * seconds + PATIENCE_MS);
  try {
    const path = join(folder, "profile");
    const { failure, output } = await runToEnd(programFor(path), {
      signal: AbortSignal.any([signal, overdue.signal]),
    });
    if (!failure) return await readOutput(title, path);
    if (overdue.signal.aborted)
      throw new ProfileError(`${title} did not end. It must stop after $DURATION seconds.`);
    const said = scrub(output).replace(/\s+/g, " ").trim().slice(-QUOTED_CHARACTERS);
    throw new ProfileError(`${title} ${failure}${said ? `: ${said}` : "."}`);
  } finally {
    clearTimeout(timer);
    await rm(folder, { recursive: true, force: true });
  }
}

export function runProfileCommand(
  line: string,
  server: { pid: number | undefined; port: string },
  options: ProgramOptions,
): Promise<Samples> {
  const { seconds, cwd, env } = options;
  const variables = { PID: `${server.pid ?? ""}`, PORT: server.port, DURATION: `${seconds}` };
  const programFor = (path: string): Program => ({
    ...inShell(line),
    cwd,
    env: { ...env, ...variables, OUTPUT: path },
  });
  return runProfiler("The profile command", programFor, options);
}

export function runPySpy(path: string, pid: number, options: ProgramOptions): Promise<Samples> {
  const programFor = (outputPath: string): Program => ({
    command: path,
    args: [
      ...["record", "--pid", `${pid}`, "--subprocesses", "--function"],
      ...["--duration", `${options.seconds}`, "--rate", `${PY_SPY_SAMPLES_PER_SECOND}`],
      ...["--full-filenames", "--format", "raw", "--output", outputPath],
    ],
    env: options.env,
  });
  return runProfiler("py-spy", programFor, options).catch((error: Error) => {
    if (!NO_PERMISSION.test(error.message)) throw error;
    throw new ProfileError(
      'py-spy may not read other processes here. On Linux, run sudo setcap cap_sys_ptrace=ep "$(which py-spy)", or give the container SYS_PTRACE. On macOS it needs root.',
    );
  });
}
