import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { NodeAgents } from "../../dist/collectors/profiles/node/node-agents.js";
import { startProgram } from "../support/cli.js";
import { folderWith, ROOT } from "../support/files.js";

const LISTEN = `require("node:net").createServer().listen(0, "127.0.0.1", () => console.log("up"));`;
// It is used twice, so that a minifier keeps a name for it.
const SPIN = `function spinning() {
  for (const end = Date.now() + 10; Date.now() < end; );
}
spinning();
setInterval(spinning, 10);`;

async function stacksOf(files, main = "server.js", cwd = folderWith(files)) {
  const agents = await NodeAgents.open();
  onTestFinished(() => agents.close());
  const server = startProgram(process.execPath, [main], { cwd, env: agents.withAgent({}) });
  await server.printed(/up/);
  const { signal } = new AbortController();
  await expect.poll(() => agents.hasServer(undefined, signal), { timeout: 20_000 }).toBe(true);
  const { stacks } = await agents.profile(700, undefined, signal);
  const named = stacks.map(({ frames, weight }) => ({
    text: frames
      .map(({ name, file, line }) => `${name} ${file.replace(cwd, "")}:${line}`)
      .join(";"),
    weight,
  }));
  const msIn = (pattern) =>
    named.reduce((total, { text, weight }) => total + (pattern.test(text) ? weight : 0), 0);
  return { msIn };
}

test("a cluster's workers are profiled", async () => {
  const { msIn } = await stacksOf({
    "server.js": `const cluster = require("node:cluster");
      if (cluster.isPrimary) cluster.fork();
      else { require("./work.js"); ${LISTEN} }`,
    "work.js": SPIN,
  });
  expect(msIn(/spinning \/work\.js:1/)).toBeGreaterThan(0);
});

test("a function that V8 has compiled before the profile keeps its own time", async () => {
  // A profiler that starts late loses it in about half of the starts on a busy machine.
  const files = { "server.js": `${SPIN}${LISTEN}`.replaceAll("\n", "") };
  for (const { msIn } of await Promise.all(Array.from({ length: 6 }, () => stacksOf(files))))
    expect(msIn(/spinning/)).toBeGreaterThan(msIn(/listOnTimeout/) / 2);
});

test("a worker thread's work is seen, and an idle one's wait is not", async () => {
  const { msIn } = await stacksOf({
    "server.js": `const { Worker } = require("node:worker_threads");
      new Worker("./idle.js").once("message", () => new Worker("./work.js").once("online", () => { ${LISTEN} }));`,
    "work.js": SPIN,
    "idle.js": `require("node:worker_threads").parentPort.postMessage(0);
      (function waiting() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60000); })();`,
  });
  expect(msIn(/spinning \/work\.js:1/)).toBeGreaterThan(0);
  expect(msIn(/waiting/)).toBe(0);
});

test("the collector's time goes to the function that allocates", async () => {
  const { msIn } = await stacksOf({
    "server.js": `let kept = [];
      function allocating() { kept = Array.from({ length: 200000 }, (_, n) => ({ n })); }
      setInterval(allocating, 5); ${LISTEN}`,
  });
  expect(msIn(/allocating.*garbage collector/)).toBeGreaterThan(msIn(/garbage collector/) / 2);
});

test.each(["--sourcemap", "--sourcemap=inline"])(
  "a minified bundle built with %s gives the source's names and lines",
  async (flag) => {
    const cwd = folderWith({
      "src/main.ts": `import "./work.ts";\n${LISTEN}`,
      "src/work.ts": `interface Gone {\n  n: number;\n}\n${SPIN}`,
    });
    const args = [
      "src/main.ts",
      "--file",
      "out/server.cjs",
      "--format",
      "cjs",
      "--platform",
      "node",
    ];
    const rolldown = join(ROOT, "node_modules/rolldown/bin/cli.mjs");
    expect(spawnSync(process.execPath, [rolldown, ...args, "--minify", flag], { cwd }).status).toBe(
      0,
    );
    const { msIn } = await stacksOf({}, "out/server.cjs", cwd);
    expect(msIn(/spinning \/src\/work\.ts:4/)).toBeGreaterThan(0);
  },
);

test("the agent keeps no script from ending, and fails none when nobody listens", async () => {
  const agents = await NodeAgents.open();
  const script = `new (require("node:worker_threads").Worker)("setTimeout(() => {}, 50)", { eval: true })
    .on("exit", () => console.log("1"))`;
  const run = (env) => startProgram(process.execPath, ["--eval", script], { env }).finished;
  const env = agents.withAgent({ NODE_OPTIONS: "--no-warnings" });
  expect(env.NODE_OPTIONS).toMatch(/^--no-warnings --require /);
  expect(await run(env)).toMatchObject({ code: 0, stdout: "1\n", stderr: "" });
  agents.close();
  expect(await run(env)).toMatchObject({ code: 0, stdout: "1\n", stderr: "" });
});
