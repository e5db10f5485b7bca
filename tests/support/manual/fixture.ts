// Everything that the manual assumes its reader has: files, running servers and environment variables.
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { ReflectionService } from "@grpc/reflection";
import { onTestFinished, vi } from "vitest";
import { accepts } from "../../../targets/launchers/ports.js";
import { git } from "../checkout.js";
import { MAIN, startProgram } from "../cli.js";
import { folderWith, ROOT } from "../files.js";
import { findProgram } from "../programs.js";
import { resultOf, steadyVariant } from "../results.js";
import { closedPort, http2Server, httpServer, listen } from "../servers.js";
import { startJaeger, startPrometheus } from "../stack.js";
import { blocksOf, textOf } from "./pages.js";
import service from "./service.cjs";

const SERVER = textOf("tests/support/manual/service.cjs");
const PROJECT = {
  "server.js": SERVER,
  "package.json": '{ "scripts": { "start": "node server.js" } }',
  "package-lock.json": '{ "lockfileVersion": 3, "packages": { "": {} } }',
};
const PROTO = `syntax = "proto3";
package shop;
service Orders {
  rpc Get(Note) returns (Note);
  rpc Chat(stream Note) returns (stream Note);
}
message Note { int32 id = 1; string text = 2; }`;

function storedResult(day) {
  const variants = [steadyVariant("main", [10, 11, 10, 11, 10, 11])];
  const scenario = { variants: { main: { url: "http://127.0.0.1:3000" } }, compare: undefined };
  return JSON.stringify(resultOf(variants, scenario, { startedAt: `2026-01-${day}T00:00:00Z` }));
}

const FILES = {
  ...PROJECT,
  "old.js": SERVER,
  "new.js": SERVER,
  "users.csv": "id,name\n1,Ann\n2,Bob\n",
  "beach.jpg": "sand",
  "shop.proto": PROTO,
  "today/result.json": storedResult(17),
  "last-week/result.json": storedResult(10),
  "nightly/1/result.json": storedResult(15),
  "nightly/2/result.json": storedResult(16),
};

const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));

async function grpcShop(protoPath) {
  const definition = loadSync(protoPath);
  const server = new grpc.Server();
  server.addService(definition["shop.Orders"], {
    Get: ({ request }, respond) => respond(null, request),
    Chat: (call) => call.on("data", (note) => call.write(note)).on("end", () => call.end()),
  });
  new ReflectionService(definition).addToServer(server);
  const credentials = grpc.ServerCredentials.createInsecure();
  const port = await promisify(server.bindAsync).call(server, "127.0.0.1:0", credentials);
  onTestFinished(() => server.forceShutdown());
  return { port };
}

async function exampleServer(file, cwd) {
  const port = await closedPort();
  startProgram(process.execPath, [file], { cwd, env: { PORT: `${port}` } });
  await vi.waitUntil(() => accepts("127.0.0.1", port), 30_000);
  return { port };
}

const UPSTREAM = /(?<=\bupstream"?: *"?)[\w.[\]:-]+:\d+/g;

async function startRedis() {
  const port = await closedPort();
  const flags = ["--bind", "127.0.0.1", "--port", `${port}`, "--save", ""];
  await startProgram(findProgram("redis-server"), flags).printed(/Ready to accept/);
  return { port };
}

/** Gives a function that puts one of these servers in place of every address, whatever its host. */
async function startServers(manual, cwd, usesRedis) {
  const example = /With `(examples\/\S+)` running/.exec(manual)?.[1];
  const usual = await (example ? exampleServer(example, cwd) : listen(service.createService()));
  const others = { 3001: await http2Server(), 50051: await grpcShop(join(cwd, "shop.proto")) };
  // Without a Redis, a dependency is a port on which nothing listens, and never the written one.
  const upstream = usesRedis ? await startRedis() : { port: await closedPort() };
  return (text) =>
    text
      .replace(UPSTREAM, `127.0.0.1:${upstream.port}`)
      .replace(/\b(http|ws)s?:\/\/[\w.@[\]:-]+/g, (origin, scheme) => {
        const written = Number(origin.split(":").at(-1));
        const own = Object.values(others).find(({ port }) => port === written);
        return `${scheme}://127.0.0.1:${(own ?? others[written] ?? usual).port}`;
      });
}

/** Each variable that a page refers to, with the value that the page gives it, if any. */
function variablesOf(manual) {
  const names = [...manual.matchAll(/\$\{([A-Z_]+)\}/g)].map(([, name]) => name);
  const givenTo = (name) => new RegExp(`^${name}=(\\w+) `, "m").exec(manual)?.[1];
  return Object.fromEntries(names.map((name) => [name, givenTo(name) ?? "some-secret"]));
}

/** A branch that is one commit ahead of `origin/main`, with a change that is not committed. */
function commitTwice(cwd) {
  git(cwd, "init", "--quiet");
  git(cwd, "add", ".");
  git(cwd, "commit", "--quiet", "--message", "Serve");
  git(cwd, "update-ref", "refs/remotes/origin/main", "HEAD");
  git(cwd, "commit", "--quiet", "--allow-empty", "--message", "Change nothing");
  writeFileSync(join(cwd, "notes.txt"), "Not committed yet");
}

/** The real Prometheus and Jaeger, where `--stack` looks for them. A database is being scraped. */
async function startStack() {
  const database = await httpServer((_, response) =>
    response.setHeader("content-type", "text/plain; version=0.0.4").end("node_load1 2\n"),
  );
  const prometheus = await startPrometheus({ scrapes: `127.0.0.1:${database.port}`, job: "db" });
  onTestFinished(() => prometheus.stop());
  const jaeger = await startJaeger();
  onTestFinished(() => jaeger.stop());
  const env = {
    PROOFLOAD_PROMETHEUS_PORT: new URL(prometheus.url).port,
    PROOFLOAD_JAEGER_PORT: new URL(jaeger.url).port,
    PROOFLOAD_OTLP_PORT: new URL(jaeger.otlpUrl).port,
  };
  return { prometheus, env };
}

export async function fixtureFor({ page, text }, { hasStack = text.includes("--stack") } = {}) {
  const usesRedis = /\bREDIS_PORT\b|examples\/faults\//.test(text);
  const root = folderWith({
    ...under("service", FILES),
    ...under("main", PROJECT),
    ...under("branch", PROJECT),
    "protos/shop.proto": PROTO,
    ...(usesRedis && {
      "service/server.js": 'import("./examples/faults/server.mjs");',
    }),
    "clone/package.json": textOf("package.json"),
  });
  const cwd = join(root, "service");
  const links = {
    "bin/proofload": MAIN,
    "bin/proofload-compare-commits": join(ROOT, "scripts/compare-commits.sh"),
    "node_modules/proofload": ROOT,
    "node_modules/ioredis": join(ROOT, "node_modules/ioredis"),
    "clone/dist": join(ROOT, "dist"),
  };
  for (const [name, target] of Object.entries(links)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    symlinkSync(target, join(root, name));
  }
  cpSync(join(ROOT, "examples"), join(cwd, "examples"), { recursive: true });

  const manual = textOf(page);
  const withMockUrls = await startServers(manual, cwd, usesRedis);
  for (const { file, text: content } of blocksOf(page))
    if (file) writeFileSync(join(cwd, file), withMockUrls(content));
  if (/\bgit\b|compare-commits|--base\b/.test(text)) commitTwice(cwd);

  const stack = hasStack ? await startStack() : undefined;
  const env = {
    ...variablesOf(manual),
    ...stack?.env,
    PATH: `${join(root, "bin")}${delimiter}${process.env.PATH}`,
    // For `serve`, whose default port may be taken.
    PORT: "0",
    npm_config_audit: "false",
    npm_config_update_notifier: "false",
  };
  return { root, cwd, env, withMockUrls, prometheus: stack?.prometheus };
}
