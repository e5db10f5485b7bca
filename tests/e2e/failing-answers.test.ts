import { brotliCompressSync, deflateRawSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { failingAnswersSection } from "../../reports/sections/failing-answers.js";
import { resultFrom, run, runFile } from "../support/cli.js";
import { folderWith } from "../support/files.js";
import { grpcServer, SHOP_PROTO } from "../support/grpc.js";
import { http2Server, httpServer, jsonServer, rawServer } from "../support/servers.js";

const once = (name, request, stream = {}) => ({
  name,
  connections: 1,
  count: 1,
  requests: [request],
  ...stream,
});

async function variantOf(url, traffic, settings = {}, files = {}) {
  const scenario = { variants: { main: { url } }, traffic, ...settings };
  return (await runFile(scenario, [], files)).result.variants[0];
}

/** The first example of each stream. */
const byStream = ({ failingAnswers }) =>
  Object.fromEntries(
    failingAnswers.map(({ stream, failure, examples }) => [stream, { failure, ...examples[0] }]),
  );

function refuse(response, status = 503) {
  response.writeHead(status, { "x-why": "overload" }).end("try later");
}

const REFUSED = {
  failure: "status 503",
  status: "503",
  headers: expect.arrayContaining([["x-why", "overload"]]),
  body: "try later",
};

describe("failing answers", () => {
  test.for(["proofload", "undici", "autocannon"])(
    "one failure among many successes comes with its answer, from %s",
    async (engine) => {
      const server = await httpServer((_, response, index) =>
        index === 250 ? refuse(response) : response.end("ok"),
      );
      const traffic = [once("plain", { path: "/" }, { count: 300 })];
      const { failingAnswers } = await variantOf(server.url, traffic, { engine });
      const { failure, ...example } = REFUSED;
      expect(failingAnswers).toMatchObject([{ failure, count: 1, examples: [example] }]);
      expect(failingAnswers[0].examples[0].curl).toContain(`curl -i ${server.url}/`);
    },
  );

  test("each protocol over HTTP/1.1 gives its refusal, and each failure without one says what there is", async () => {
    const server = await httpServer((request, response) => {
      if (request.url === "/hang") return;
      if (request.url === "/reset") request.socket.resetAndDestroy();
      else if (request.url === "/half") response.writeHead(500).write("it began to fai");
      else if (request.url === "/wrong") response.end('{"state":"lost"}');
      else if (request.url === "/events")
        response.writeHead(200, { "content-type": "text/event-stream" }).write("data: bad\n\n");
      else refuse(response);
    });
    const traceparent = `00-${"ab".repeat(16)}-${"cd".repeat(8)}-01`;
    const examples = byStream(
      await variantOf(server.url, [
        once("cached", { path: "/" }, { cache: true, rate: 10 }),
        once("sse", { path: "/", sse: true, events: 1 }),
        once("poll", { path: "/", longPoll: true, events: 1 }),
        once("socket", { path: "/", websocket: true, events: 1 }),
        once("traced", { path: "/", headers: { traceparent } }),
        once("hang", { path: "/hang" }, { timeout: "300ms" }),
        once("half", { path: "/half" }, { timeout: "1s" }),
        once("reset", { path: "/reset" }),
        once("json", { path: "/wrong", check: { json: { "$.state": "done" } } }),
        once("header", { path: "/wrong", check: { headers: { etag: "a" } } }),
        once("status", { path: "/wrong", check: { status: 201 } }),
        once("event", {
          path: "/events",
          sse: true,
          events: 1,
          check: { every: { body: "good" } },
        }),
      ]),
    );
    const body = '{"state":"lost"}';
    expect(examples).toMatchObject({
      ...{ cached: REFUSED, sse: REFUSED, poll: REFUSED, socket: { ...REFUSED, curl: null } },
      traced: { traceId: "ab".repeat(16) },
      hang: {
        failure: "timeout",
        status: null,
        body: null,
        curl: expect.stringContaining("/hang"),
      },
      half: { failure: "timeout", status: "500", body: "it began to …" },
      reset: { failure: "reset", status: null, headers: [] },
      json: { failure: "check", body, cause: expect.stringContaining("done"), received: '"lost"' },
      header: { failure: "check", body, received: "no such header" },
      status: { failure: "status 200", body, cause: "check.status: expected 201", received: "200" },
      event: { failure: "check", status: "200", body: "bad" },
    });
  });

  test("HTTP/2 gives its answer, and gRPC its status message and trailers", async () => {
    const server = await http2Server((stream) => {
      stream.respond({ ":status": 503, "x-why": "overload" });
      stream.end("try later");
    });
    const [overHttp2, overGrpc] = await Promise.all([
      variantOf(server.url, [once("h2", { path: "/" }, { http2: true })]),
      variantOf((await grpcServer()).url, [
        once("grpc", { grpc: "test.shop.Orders/Get", proto: SHOP_PROTO, json: { code: 5 } }),
      ]),
    ]);
    expect(byStream(overHttp2).h2).toMatchObject(REFUSED);
    expect(byStream(overGrpc).grpc).toMatchObject({
      failure: "status NOT_FOUND",
      status: "NOT_FOUND",
      headers: expect.arrayContaining([["grpc-status", "5"]]),
      cause: "Unknown Error",
      curl: null,
    });
  });

  test("the start of a long body is decoded, and a binary one is described", async () => {
    const text = Array.from({ length: 150_000 }, (_, at) => (at * 7919) % 100_003).join(" ");
    const bodies = {
      gzip: gzipSync(text),
      deflate: deflateRawSync(text),
      br: brotliCompressSync(text, { params: { 1: 1 } }),
      identity: Buffer.alloc(3000),
    };
    const server = await rawServer((socket, index) => {
      const coding = /\/(\w+)/.exec(server.heads[index])[1];
      const fields = `content-encoding: ${coding}\r\ncontent-length: ${bodies[coding].length}`;
      socket.write(`HTTP/1.1 500 No\r\n${fields}\r\n\r\n`);
      socket.write(bodies[coding]);
    });
    const traffic = Object.keys(bodies).map((coding) => once(coding, { path: `/${coding}` }));
    const start = { body: `${text.slice(0, 2000)}…` };
    expect(byStream(await variantOf(server.url, traffic))).toMatchObject({
      ...{ gzip: start, deflate: start, br: start },
      identity: { body: "(3 kB of binary data)" },
    });
  });

  test("a storm over threads and rounds keeps three examples, none of the warm-up, and the true count", async () => {
    const server = await httpServer((_, response, index) => refuse(response, index ? 503 : 418));
    const traffic = [once("storm", { path: "/" }, { connections: 4, count: 200 })];
    const variant = await variantOf(server.url, traffic, {
      threads: 2,
      rounds: 2,
      warmup: "200ms",
    });
    expect(variant.failingAnswers).toMatchObject([
      { failure: "status 503", count: 400, examples: [{ round: 1 }, { round: 1 }, { round: 1 }] },
    ]);
  });

  test("rows, captures, cookies and secrets are taken out, however the server repeats them", async () => {
    const hidden = ["O'Hara <b>", "pw-of-row", "token-of-login", "cookie-of-login", "key-of-file"];
    const server = await jsonServer(({ url, headers }) => {
      if (url === "/login")
        return [200, { token: hidden[2] }, { "set-cookie": `sid=${hidden[3]}` }];
      const said = [
        ...[url, "O&#x27;Hara &lt;b&gt;", "O'Hara \\u003cb\\u003e", ...Object.values(headers)],
        ...[btoa(`someone:${hidden[1]}`), '{"access_token":"fresh-one","pin":4711}'],
      ].join(" ");
      const body = `${said.padEnd(1000)}${`${hidden[2]} `.repeat(2000)}`;
      return [500, body, { "set-cookie": "sid=; Max-Age=0", "x-echo": hidden[3] }];
    });
    const order = {
      method: "POST",
      path: "/orders/{{id}}?by={{name}}",
      headers: { authorization: "Bearer {{token}}", "x-api-key": hidden[4] },
      json: { password: "{{password}}" },
    };
    const login = [{ method: "POST", path: "/login", capture: { token: "$.token" } }];
    const variant = await variantOf(
      server.url,
      [{ name: "shop", users: 1, count: 1, data: "users.csv", login, requests: [order] }],
      {},
      { "users.csv": `id,name,password\n7,${hidden[0]},${hidden[1]}\n` },
    );
    const { body, curl } = byStream(variant).shop;
    expect(JSON.stringify(variant)).not.toMatch(
      /Hara|pw-of|token-o|cookie-of|key-of|fresh-one|:4711/,
    );
    expect(body).toContain("?by={{name}} {{name}} {{name}} ");
    expect(body).not.toContain(btoa(`someone:${hidden[1]}`).slice(8, 20));
    for (const part of [
      "/orders/{{id}}?by={{name}}'",
      "'authorization: Bearer {{token}}'",
      "'x-api-key: [redacted]'",
      "'cookie: sid={{sid}}'",
      `'{"password":"{{password}}"}'`,
    ])
      expect(curl).toContain(part);
  });

  test("what a failing answer's captures would have taken is hidden, and so is a Latin-1 echo", async () => {
    const server = await httpServer(({ url }, response) => {
      const body = '{"t":"live-value","state":"mfa"}';
      response.writeHead(url === "/refused" ? 403 : 200, { "x-who": "Jürgen", "x-t": "live-head" });
      response.end(Buffer.from(url === "/broken" ? body.slice(0, -5) : body));
    });
    const capture = { ticket: "$.t", head: { header: "x-t" } };
    const requests = {
      check: { path: "/", check: { body: "welcome" }, capture },
      capture: { path: "/", capture: { first: "$.none", ...capture } },
      refused: { path: "/refused", capture },
      broken: { path: "/broken", capture },
    };
    const traffic = Object.entries(requests).map(([name, request]) =>
      once(name, request, {
        data: "users.csv",
        requests: [request, { path: "/{{ticket}}/{{head}}/{{name}}" }],
      }),
    );
    const scenario = { variants: { main: { url: server.url } }, traffic };
    const { result } = await runFile(scenario, [], { "users.csv": "name\nJürgen\n" });
    expect(JSON.stringify(result)).not.toMatch(/live-|rgen/);
    expect(byStream(result.variants[0]).check).toMatchObject({
      body: '{"t":"{{ticket}}","state":"mfa"}',
      headers: expect.arrayContaining([["x-who", "{{name}}"]]),
    });
  });

  test("a flow function's request gives its answer, without the session's values", async () => {
    const server = await jsonServer(({ url, headers }) => [409, `${url} ${headers.authorization}`]);
    const cwd = folderWith({
      "shop.mjs": `
        export async function shop({ http, session }) {
          session.cart = { ids: [98765, "cart-of-user"] };
          const headers = { authorization: "Bearer " + "local".repeat(3) };
          await http.get("/carts?id=" + session.cart.ids.join("-"), { headers });
        }
        export default {
          variants: { main: { url: "${server.url}" } },
          traffic: [{ name: "shop", users: 1, count: 1, flow: shop }],
        };`,
    });
    const { result } = await run(["shop.mjs"], { cwd });
    expect(byStream(result.variants[0]).shop).toMatchObject({
      body: "/carts?id={{cart}}-{{cart}} Bearer [redacted]",
      curl: expect.stringContaining("/carts?id={{cart}}-{{cart}}'"),
    });
  });

  test("a flow function's own check or exception gives the answer that it had just received", async () => {
    const server = await jsonServer(() => ({ paid: false }));
    const cwd = folderWith({
      "shop.mjs": `
        let runs = 0;
        export async function shop({ http, check }) {
          const order = (await http.get("/order")).json();
          check("paid", runs++ < 5 ? order.paid : order.receipt.id);
        }
        export default {
          variants: { main: { url: "${server.url}" } },
          traffic: [{ users: 1, count: 6, flow: shop }],
        };`,
    });
    const { failingAnswers } = (await run(["shop.mjs"], { cwd })).variant;
    expect(failingAnswers).toMatchObject([
      { request: "shop()", failure: "check", count: 5 },
      { request: "shop()", failure: "exception", count: 1 },
    ]);
    expect(failingAnswers[0].examples[0]).toMatchObject({
      status: "200",
      body: '{"paid":false}',
      cause: 'check "paid" at shop.mjs:5 failed, after this answer to GET /order',
    });
  });

  test("a capacity search shows those of the step that failed, with its rate", async () => {
    const server = await httpServer((_, response, index) =>
      index < 5 ? response.end("ok") : refuse(response),
    );
    const flags = ["--rate", "10", "--max-rate", "20", "--duration", "500ms", "--warmup", "0"];
    const { result, variant } = await resultFrom(["capacity", server.url, ...flags]);
    const failed = result.capacity.steps.filter(({ outcome }) => outcome !== "pass");
    expect(variant.failingAnswers).toMatchObject([{ failure: "status 503" }]);
    expect(failed.map((step) => step.ratePerSecond)).toContain(
      variant.failingAnswers[0].ratePerSecond,
    );
    expect(failingAnswersSection(result).content.kinds[0].title).toMatch(/ at [\d.]+\/s: status/);
  });

  describe("of a launched server", () => {
    const files = {
      "users.csv": `name\n${Array.from({ length: 20 }, (_, at) => `person-${at}\n`).join("")}`,
      "server.cjs": `require("http").createServer((request, response) => {
        if (request.url.startsWith("/crash")) throw new Error("the disk is full at " + request.url);
        console.log("cannot serve " + request.url);
        response.writeHead(request.url.startsWith("/person") ? 500 : 200).end();
      }).listen(process.env.PORT, "127.0.0.1");`,
    };
    const launched = (path, settings = {}) =>
      variantOf(
        undefined,
        [once("users", { path }, { count: 20, data: "users.csv" })],
        { variants: { main: { command: "node server.cjs" } }, ...settings },
        files,
      );

    test("its last lines are kept without the rows' values, or after a crash, but not if all went well", async () => {
      const [failed, crashed, fine] = await Promise.all(
        ["/{{name}}", "/crash?{{name}}", "/?{{name}}"].map((path) => launched(path)),
      );
      expect(failed.lastOutput).toBe(Array(20).fill("cannot serve /{{name}}").join("\n"));
      expect(crashed.lastOutput).toContain("the disk is full");
      expect(Object.keys(fine)).not.toContain("lastOutput");
    });

    test.for([true, false])(
      "a crash is told once, without the rows' values, with failingAnswers: %s",
      async (failingAnswers) => {
        const traffic = [
          once("users", { path: "/crash?{{name}}" }, { count: 20, data: "users.csv" }),
        ];
        const variants = { main: { command: "node server.cjs" } };
        const { result } = await runFile({ variants, traffic, failingAnswers }, [], files);
        expect(result.problems.join()).toContain("the disk is full at /crash?{{name}}");
        expect(JSON.stringify(result)).not.toContain("person-");
        expect(failingAnswersSection(result)?.content.outputs ?? []).toEqual([]);
      },
    );

    test("nothing is kept when they are turned off", async () => {
      const variant = await launched("/{{name}}", { failingAnswers: false });
      expect(variant.requests.failed).toBe(20);
      expect([variant.failingAnswers, variant.lastOutput]).toEqual([undefined, undefined]);
    });
  });
});
