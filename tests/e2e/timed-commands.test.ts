import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { TimedCommands } from "../../dist/runner/faults/timed-commands.js";
import { startCli, startProgram } from "../support/cli.js";
import { folderWith, ROOT } from "../support/files.js";
import { descendantsOf, expectToEnd, stillRunning } from "../support/processes.js";
import { httpServer } from "../support/servers.js";

const NODE = `"${process.execPath}"`;
const soon = (isSo) => vi.waitUntil(isSo, { timeout: 60_000 });
const textIn = (folder, name) =>
  existsSync(join(folder, name)) ? readFileSync(join(folder, name), "utf8") : "";
const pidsIn = (folder) => textIn(folder, "pids").split(/\s+/).filter(Boolean).map(Number);

describe("however a run ends, its command is stopped, and undone once", () => {
  /** Fails once it is told to, or crashes. */
  const SERVER = `require("node:http").createServer((request, response) => {
    const has = require("node:fs").existsSync;
    if (has("crash")) process.exit(1);
    response.writeHead(has("fail") ? 500 : 200).end();
  }).listen(process.env.PORT, "127.0.0.1");`;
  const LIBRARY = `import { readFileSync } from "node:fs";
    import { run } from ${JSON.stringify(join(ROOT, "dist/index.js"))};
    const stop = new AbortController();
    process.on("SIGUSR2", () => stop.abort());
    await run("scenario.json", { signal: stop.signal });
    console.log(readFileSync("log", "utf8"));`;

  /** The undo waits while there is a file named "hold". */
  async function start({ next = "true", more = {}, begin }) {
    const run = `sleep 60 & echo $$ $! > pids; echo run >> log; ${next}; wait`;
    const undo = "echo undo >> log; while [ -e hold ]; do sleep 0.05; done; echo undone >> log";
    const scenario = {
      variants: { main: { command: `${NODE} server.cjs` } },
      traffic: [{ connections: 1, duration: "80s", requests: [{ think: "50ms" }] }],
      events: [{ at: "200ms", duration: "75s", run, undo }],
      ...more,
    };
    const cwd = folderWith({
      "scenario.json": JSON.stringify(scenario),
      "server.cjs": SERVER,
      "library.mjs": LIBRARY,
    });
    const running = begin?.(cwd) ?? startCli(["run", "scenario.json", "--json"], { cwd });
    await soon(() => textIn(cwd, "log"));
    const started = [...descendantsOf(running.child.pid), ...pidsIn(cwd)];
    const expectUndone = async () => {
      const outcome = await running.finished;
      await expectToEnd(started);
      expect(textIn(cwd, "log")).toBe("run\nundo\nundone\n");
      return outcome;
    };
    return { ...running, cwd, expectUndone };
  }

  test("by SIGTERM, SIGHUP, or a second Ctrl-C while the undo runs", async () => {
    const signalled = ["SIGTERM", "SIGHUP"].map(async (signal) => {
      const { child, expectUndone } = await start({});
      child.kill(signal);
      expect((await expectUndone()).code).toBe(130);
    });
    const twice = async () => {
      const { child, cwd, finished, expectUndone } = await start({ next: "touch hold" });
      await soon(() => existsSync(join(cwd, "hold")));
      const pressing = setInterval(() => child.kill("SIGINT"), 300);
      await finished.finally(() => clearInterval(pressing));
      await soon(() => textIn(cwd, "log") === "run\nundo\n");
      rmSync(join(cwd, "hold"));
      expect((await expectUndone()).code).toBe(130);
    };
    await Promise.all([...signalled, twice()]);
  });

  test("by stopEarly, a crash of the server, or the library's signal", async () => {
    const early = async () => {
      const more = { stopEarly: true, thresholds: ["failed == 0"] };
      const { expectUndone } = await start({ next: "touch fail", more });
      expect(JSON.parse((await expectUndone()).stdout).stoppedEarly).toBe(true);
    };
    const crash = async () => {
      const { expectUndone } = await start({ next: "touch crash" });
      const { variants } = JSON.parse((await expectUndone()).stdout);
      expect(variants[0].rounds[0].faults).toMatchObject([{ state: "crashed" }]);
    };
    const aborted = async () => {
      const begin = (cwd) => startProgram(process.execPath, ["library.mjs"], { cwd });
      const { child, expectUndone } = await start({ begin });
      child.kill("SIGUSR2");
      expect((await expectUndone()).stdout).toContain("undone");
    };
    await Promise.all([early(), crash(), aborted()]);
  });
});

/** Starts all the commands at once, with no load beside them. */
function perform(commands, variables = {}) {
  const folder = folderWith();
  const scenario = {
    folder,
    commands: commands.map((command) => ({ atMs: 0, ...command })),
    scrub: (text) => text.replaceAll("s3cr3t", "[redacted]"),
  };
  let onFailure = (_error) => undefined;
  const failed = new Promise((resolve) => {
    onFailure = ({ message }) => resolve(message);
  });
  const timed = new TimedCommands(scenario, variables, onFailure);
  onTestFinished(async () => {
    await timed.end();
    for (const pid of stillRunning(pidsIn(folder))) process.kill(pid, "SIGKILL");
  });
  for (const action of timed.actions) action.run();
  return { timed, folder, failed };
}
const LASTING = { run: "true", durationMs: 60_000 };

test("what ignores SIGTERM, or has a process group of its own, is stopped before the undo", async () => {
  const run = "trap '' TERM; set -m; sleep 60 & echo $$ $! > pids; wait";
  const undo = "for pid in $(cat pids); do ps -o state= -p $pid | grep -v Z >> left || true; done";
  const { timed, folder } = perform([{ ...LASTING, run, undo }]);
  await soon(() => pidsIn(folder).length === 2);
  await timed.end();
  expect([timed.failure, readFileSync(join(folder, "left"), "utf8")]).toEqual([undefined, ""]);
});

test("a daemon that the last undo starts stays, though it leaves the session a moment later", async () => {
  const undo = "(sleep 0.1; exec setsid sleep 60) & echo $! > pids; sleep 60 & echo $! >> pids";
  const { timed, folder } = perform([{ ...LASTING, undo }]);
  await timed.end();
  const [daemon] = pidsIn(folder);
  expect(stillRunning(pidsIn(folder))).toEqual([daemon]);
});

test("a command that cannot even start lets the others be undone", async () => {
  const { folder, failed } = perform([{ ...LASTING, undo: "echo undo >> log" }, { run: "a\0b" }]);
  expect(await failed).toContain("could not be run");
  expect(textIn(folder, "log")).toBe("undo\n");
});

test("without a temporary folder, commands still run and are undone", async () => {
  const commands = [{ ...LASTING, undo: "echo undo >> log" }];
  const { timed, folder } = perform(commands, { TMPDIR: join(folderWith(), "missing") });
  await timed.end();
  expect([timed.failure, textIn(folder, "log")]).toEqual([undefined, "undo\n"]);
});

test("an undo that fails is told of, even after another failure", async () => {
  const { failed } = perform([{ ...LASTING, undo: "exit 4" }, { run: "echo why; exit 3" }]);
  expect(await failed).toMatch(/"exit 4" .* undo it yourself\.\n.* code 3\.\n.*\n {2}why$/);
});

test("if the supervisor is killed, the user is told what to undo", async () => {
  const { failed } = perform([{ ...LASTING, run: "kill -9 $PPID", undo: "echo mend" }]);
  expect(await failed).toMatch(/lost their supervisor\. Run the command "echo mend" .* yourself/);
});

describe("a failing command's output", () => {
  const messageOf = (run) => perform([{ run: `${run}; exit 1` }]).failed;

  test("does not pile up on the disk, and its last line is kept", async () => {
    const size = `${NODE} -p 'require("fs").fstatSync(2).size'`;
    const message = await messageOf(
      `seq 3000000; for try in $(seq 100); do [ $(${size}) -gt 1000000 ] || break; done; echo "left $(${size})"`,
    );
    expect(message).toMatch(/ {2}3000000\n {2}left \d{1,6}$/);
  });

  test("is short and printable, whatever its bytes", async () => {
    const bytes = "Buffer.from(Array.from({ length: 1e5 }, (_, at) => at % 251))";
    const message = await messageOf(`${NODE} -e 'process.stdout.write(${bytes})'`);
    expect(message).toContain("ABCDEFG");
    expect(message).not.toMatch(/[^\P{Cc}\n\t]/u);
    expect(message.length).toBeLessThan(5000);
  });

  test("shows no part of a secret that a colour or a cut runs through", async () => {
    expect(await messageOf(String.raw`printf 's3c\033[1mr3t'`)).toMatch(/ {2}\[redacted\]$/);
    const long = await messageOf("for each in $(seq 9000); do printf s3cr3t; done");
    expect(long).toMatch(/printf \[redacted\];.*too long to show\]$/s);
  });
});

test("secrets in a command's text and output reach neither the terminal nor any file", async () => {
  const { url } = await httpServer();
  const run = `echo "$API_TOKEN" && echo redis-cli -a hunter2-4711 ping | cut -d " " -f 3; exit 1`;
  const undo = "true t0ken-4242 --password pa55-0815 && exit 1";
  const scenario = {
    variants: { main: { url } },
    traffic: [{ connections: 1, duration: "60s", requests: [{ think: "50ms" }] }],
    events: [{ at: "200ms", duration: "30s", run, undo }],
  };
  const cwd = folderWith({ "scenario.json": JSON.stringify(scenario) });
  const options = { cwd, env: { API_TOKEN: "t0ken-4242" } };
  const { code, stdout, stderr } = await startCli(["run", "scenario.json", "--out", "out"], options)
    .finished;
  const files = readdirSync(join(cwd, "out"), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => textIn(parentPath, name));
  expect([code, files.length > 1]).toEqual([3, true]);
  expect(stdout + stderr).toMatch(/undo it yourself.*\[redacted\]\s+\[redacted\]/s);
  expect([stdout, stderr, ...files].join().match(/hunter2|pa55-|t0ken-/g)).toBeNull();
});
