import http from "node:http";
import { describe, expect, test } from "vitest";
import { WebSocketServer } from "ws";
import { grpcServer, SHOP_PROTO } from "../../tests/support/grpc.js";
import { driveAndJudge } from "../../tests/support/load.js";
import { listen } from "../../tests/support/servers.js";
import { repliesOwed } from "./owed-replies.js";

const planOf = (texts, { reply = true, events, pace = 100, repeat = 10 } = {}) => ({
  call: { messages: { templates: texts.map((text) => [text]), repeat, pace } },
  checks: { reply: reply ? [{}] : [] },
  listen: { events },
});

test.each([
  ["one message, repeated", planOf(["a"]), 7, 7],
  ["one message, listed twice", planOf(["a", "a"]), 8, 8],
  ["a lone message", planOf(["a"], { repeat: 1 }), 1, 0],
  ["messages that await each reply", planOf(["a"], { pace: "reply" }), 4, 0],
  ["no reply named", planOf(["a"], { reply: false }), 7, 0],
  ["an event for each message", planOf(["a", "b"], { reply: false, events: 20 }), 8, 8],
  ["more events than messages, as of a feed", planOf(["a"], { reply: false, events: 50 }), 7, 0],
  ["fewer events than messages", planOf(["a"], { events: 5 }), 7, 0],
  ["one reply to each pass", planOf(["a", "b"]), 8, 4],
  ["a pass that is half sent", planOf(["a", "b"]), 9, 4],
  ["a half-sent pass, with an event for each message", planOf(["a", "b"], { events: 20 }), 9, 8],
])("replies owed: %s", (_, plan, sent, owed) => {
  expect(repliesOwed(plan, sent)).toBe(owed);
});

const UNANSWERED = "reply: expected a reply to each message; got";
const judged = (server, request, timeout = "10s") =>
  driveAndJudge(server, { count: 1, connections: 1, timeout, requests: [request] });

describe("a WebSocket", () => {
  const PINGS = { websocket: true, messages: ["ping"], repeat: 6, messageEvery: "10ms" };
  const LISTENING = { ...PINGS, reply: "pong", listen: "500ms" };

  function serving(onMessage) {
    const server = http.createServer();
    new WebSocketServer({ server }).on("connection", (socket) => {
      let index = 0;
      socket.on("error", () => undefined).on("message", () => onMessage(socket, index++));
    });
    return listen(server);
  }
  const everyOther = (socket, index) => socket.send(index % 2 === 0 ? "pong" : "heartbeat");

  test("fails if only some messages are answered", async () => {
    const { verdict, finding, variant } = await judged(await serving(everyOther), LISTENING, "1s");
    expect([verdict, variant.errors]).toEqual(["fail", { check: 1 }]);
    expect(finding).toContain(UNANSWERED);
  });

  test("waits for the replies in flight when listening ends, and sends no more", async () => {
    let received = 0;
    const server = await serving((socket, index) => {
      received += 1;
      setTimeout(() => socket.send("pong"), index === 0 ? 0 : 600);
    });
    const { verdict, warnings, variant } = await judged(server, { ...LISTENING, repeat: 1000 });
    expect([verdict, warnings, variant.events]).toEqual(["pass", [], received]);
    expect(received).toBeLessThan(1000);
  });

  test("passes if nothing says that its messages get replies", async () => {
    const server = await serving((socket, index) => index === 0 && socket.send("news"));
    const { verdict, warnings } = await judged(server, { ...PINGS, listen: "500ms" });
    expect([verdict, warnings]).toEqual(["pass", []]);
  });

  test.each([
    [
      "two replies to one message, and none to the next",
      { repeat: 1000 },
      (index) => (index % 2) * 2,
    ],
    ["a reply to the first message only once", { repeat: 5 }, (index) => (index ? index % 2 : 1)],
  ])("passes with %s", async (_, more, repliesTo) => {
    const server = await serving((socket, index) => {
      for (let left = repliesTo(index); left > 0; left--) socket.send("pong");
    });
    const request = { ...LISTENING, messages: ["typing", "say"], ...more };
    expect((await judged(server, request, "1s")).verdict).toBe("pass");
  });

  test("fails for its lost replies, though the wait for them outlasts its user's grace", async () => {
    const { verdict, finding, variant } = await driveAndJudge(await serving(everyOther), {
      ...{ users: 1, count: 1, grace: "700ms", timeout: "1500ms" },
      requests: [LISTENING],
    });
    expect([verdict, variant.errors]).toEqual(["fail", { check: 1 }]);
    expect(finding).toContain(UNANSWERED);
  });

  test("is warned of if one of two messages never gets a reply", async () => {
    const request = { ...LISTENING, messages: ["ping", "typing"], repeat: 3 };
    const { verdict, warnings } = await judged(await serving(everyOther), request);
    expect(verdict).toBe("pass");
    expect(warnings.join()).toMatch(/fewer replies than it sent messages.*--events/);
  });
});

describe("a gRPC stream", () => {
  const chat = (more = {}) => ({
    ...{ grpc: "test.shop.Orders/Chat", proto: SHOP_PROTO, messageEvery: "10ms", reply: "pong" },
    ...{ messages: [{ userName: "pong" }], repeat: 3, ...more },
  });

  test("passes if each message is answered", async () => {
    const { verdict, warnings } = await judged(await grpcServer(), chat());
    expect([verdict, warnings]).toEqual(["pass", []]);
  });

  test.each([
    ["its server ends it", {}],
    ["listening ends", { listen: "500ms", repeat: 1000 }],
  ])("fails if only some messages are answered when %s", async (_, more) => {
    const server = await grpcServer({ answersEvery: 2 });
    const { verdict, finding } = await judged(server, chat(more), "1500ms");
    expect(verdict).toBe("fail");
    expect(finding).toContain(UNANSWERED);
  });
});
