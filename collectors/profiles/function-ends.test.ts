import { expect, test } from "vitest";
import { lastLineOf } from "./function-ends.js";

test.each([
  ["a function", "function a() {\n  b();\n\n  c();\n}\nget(() => {});", 4],
  ["one line", "const a = () => b.map((c) => c);\nget(() => {});", 1],
  ["a signature over lines", "function a(\n  b,\n): C {\n  d();\n}\nget(() => {});", 4],
  ["destructured parameters", "function a({\n  b,\n}: B) {\n  d();\n}\n", 4],
  [
    "middleware with a handler after it",
    "get(function a() {\n  next();\n}, () => {\n  b();\n});",
    2,
  ],
  [
    "decorated Python",
    "@app.get('/')\r\ndef a():\r\n    return [b for b in c]\r\ndef d(): pass",
    3,
  ],
  ["minified code", `function a(){${"b();".repeat(200)}}`, undefined],
])("%s", (_, source, line) => {
  expect(lastLineOf(source.split("\n"), 1)).toBe(line);
});
