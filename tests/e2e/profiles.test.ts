import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hottestFunctions } from "../../results/profiles/function-changes.js";
import { resultFrom, runFile, startCli } from "../support/cli.js";
import { folderWith } from "../support/files.js";
import { httpServer } from "../support/servers.js";

const SERVER = `const { uniqueTags } = require("./src/tags.js");
require("node:http").createServer(function orders(_, response) {
  response.end(uniqueTags());
}).listen(process.env.PORT);`;
/** It blocks for a known time on any machine. */
const tags = (ms) => `exports.uniqueTags = function uniqueTags() {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${ms});
  return "[]";
};`;
const project = (folder, source) => ({
  [`${folder}/package.json`]: '{ "scripts": { "start": "node server.js" } }',
  [`${folder}/server.js`]: SERVER,
  [`${folder}/src/tags.js`]: source,
});
const FILES = { ...project("old", tags(0)), ...project("new", `// Moved down.\n${tags(30)}`) };
const comparing = (command) => [
  ...["compare", "--baseline", command, "--candidate", command],
  ...["--baseline-cwd", "old", "--candidate-cwd", "new", "--path", "/orders", "--rate", "15"],
  ...["--rounds", "5", "--duration", "1s", "--warmup", "300ms", "--out", "out"],
];

test("a regression behind npm start is put down to its function, in rounds that are not judged", async () => {
  const { result, code, cwd } = await resultFrom(comparing("npm start"), {
    cwd: folderWith(FILES),
  });
  expect(code).toBe(1);
  expect(result.explanation).toMatchObject({
    request: "GET /orders",
    cause: "waits",
    function: { name: "uniqueTags", file: "src/tags.js", line: 2 },
  });
  expect(result.explanation.function.changeMs).toBeGreaterThan(15);
  expect(result.explanation.function.changeMs).toBeLessThan(60);
  expect(result.variants.map(({ requests }) => requests.scheduled)).toEqual([75, 75]);
  expect(existsSync(join(cwd, "out/candidate.pprof"))).toBe(true);
}, 150_000);

test("Ctrl-C while profiling keeps the verdict", async () => {
  const running = startCli([...comparing("node server.js"), "--json"], { cwd: folderWith(FILES) });
  await running.printed(/profil/i);
  running.child.kill("SIGINT");
  const { code, stdout } = await running.finished;
  expect(JSON.parse(stdout)).toMatchObject({ verdict: "fail", interrupted: false });
  expect(code).toBe(1);
});

test("Ctrl-C while profiling one scenario does not pass those that never ran", async () => {
  const scenario = (name) =>
    JSON.stringify({
      name,
      variants: { main: { command: "node old/server.js" } },
      traffic: [{ count: 1 }],
    });
  const cwd = folderWith({ ...FILES, "a.json": scenario("a"), "b.json": scenario("b") });
  const running = startCli(["run", "a.json", "b.json", "--profile"], { cwd });
  await running.printed(/profiling/);
  running.child.kill("SIGINT");
  expect((await running.finished).code).toBe(130);
});

const profiled = (variant, files = {}) =>
  runFile(
    { variants: { main: variant }, traffic: [{ rate: 10, duration: "300ms" }] },
    ["--profile"],
    { ...project(".", tags(0)), ...files },
  );

test.each([
  ["echo no licence >&2; exit 4", /The profile command exited with code 4: no licence/],
  ["true", /wrote no file at \$OUTPUT/],
  ['echo "<svg>" >"$OUTPUT"', /line 1 does not end in a count/],
])("the profile command %j gives a warning, and the run passes", async (profileCommand, why) => {
  const { result, code } = await profiled({ command: "node server.js", profileCommand });
  expect(result.warnings.filter((warning) => why.test(warning))).toHaveLength(1);
  expect([code, result.verdict]).toEqual([0, "pass"]);
});

test("a secret in a profile command's output is not stored in part", async () => {
  const env = { API_TOKEN: "wordsonlyverylongsecret" };
  const profileCommand = `echo "$API_TOKEN ${"x".repeat(280)}"; exit 1`;
  const { stdout } = await profiled({ command: "node server.js", env, profileCommand });
  expect(stdout).toContain("exited with code 1");
  expect(stdout).not.toContain("longsecret");
});

test("a server that crashes under the profiler still passes", async () => {
  const command = 'test -z "$PROOFLOAD_PROFILER" && node server.js';
  const { result, code } = await profiled({ command });
  expect(result.warnings).toContainEqual(
    expect.stringMatching(/^The rounds that explain.* stopped early.*code 1/),
  );
  expect([code, result.verdict]).toEqual([0, "pass"]);
});

test("a server that answers 200 to anything is not taken for Go's pprof", async () => {
  const { url } = await httpServer((_, response) => response.end("profile"));
  const { result } = await profiled({ url });
  expect(result.warnings).toContainEqual(
    expect.stringMatching(/^No CPU profile.*--profile-command/),
  );
});

test("the profile command gets the server's own process, and its counts share the CPU time", async () => {
  const profileCommand = `test "$PID" = "$(cat pid)"; sleep $DURATION
    printf 'shop.Main.run;shop.Tags.unique 30\\nshop.Main.run 10\\n' >"\${OUTPUT}"`;
  const { variant } = await profiled(
    { command: "node server.js; true", profileCommand },
    {
      "src/tags.js": `require("node:fs").writeFileSync("pid", String(process.pid));
        exports.uniqueTags = () => {
          const before = process.cpuUsage();
          while (Object.values(process.cpuUsage(before)).reduce((a, b) => a + b) < 20000);
        };`,
    },
  );
  const [unique, main] = hottestFunctions(variant.cpuProfile);
  expect(unique.frame.name).toBe("shop.Tags.unique");
  expect(unique.ms / main.ms).toBeCloseTo(3, 1);
  expect(unique.ms + main.ms).toBeGreaterThan(15);
  expect(unique.ms + main.ms).toBeLessThan(35);
});
