import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { MAX_EXPORT_BYTES, startOtlpReceiver } from "./otlp-receiver.js";

const EXPORT = JSON.stringify({
  resourceSpans: [
    {
      resource: { attributes: [{ key: "service.name", value: { stringValue: "shop" } }] },
      scopeSpans: [
        {
          spans: [
            {
              traceId: "AB".repeat(16),
              spanId: "cd".repeat(8),
              name: "GET /cart",
              startTimeUnixNano: "1700000000000000000",
              endTimeUnixNano: "1700000000012500000",
              status: { code: 2 },
              attributes: [
                { key: "url.query", value: { stringValue: "token=secret" } },
                { key: "http.response.status_code", value: { intValue: "503" } },
              ],
            },
          ],
        },
      ],
    },
  ],
});

async function post(body, headers = {}, path = "/v1/traces") {
  const spans = [];
  const receiver = await startOtlpReceiver((received) => spans.push(...received));
  onTestFinished(receiver.close);
  const { status } = await fetch(receiver.url + path, {
    method: "POST",
    body,
    headers: { "content-type": "application/json", ...headers },
  });
  return { status, spans };
}

test.each([
  ["plain", EXPORT, {}],
  ["gzipped", gzipSync(EXPORT), { "content-encoding": "gzip" }],
])("a %s export is received, without its attributes", async (_, body, headers) => {
  expect(await post(body, headers)).toEqual({
    status: 200,
    spans: [
      {
        traceId: "ab".repeat(16),
        spanId: "cd".repeat(8),
        parentSpanId: null,
        service: "shop",
        name: "GET /cart",
        startEpochMs: 1_700_000_000_000,
        durationMs: expect.closeTo(12.5),
        failed: true,
        outcome: "503",
      },
    ],
  });
});

test.each(
  [
    [400, "{", {}],
    [400, EXPORT.replace("cdcd", "zzzz"), {}],
    [400, gzipSync(" ".repeat(2 * MAX_EXPORT_BYTES) + EXPORT), { "content-encoding": "gzip" }],
    [413, " ".repeat(MAX_EXPORT_BYTES) + EXPORT, {}],
    [415, EXPORT, { "content-type": "text/plain" }],
    [404, EXPORT, {}, "/v1/logs"],
  ].map(([status, ...request]) => ({ status, request })),
)("a bad export gets $status", async ({ status, request }) => {
  expect(await post(...request)).toEqual({ status, spans: [] });
});
