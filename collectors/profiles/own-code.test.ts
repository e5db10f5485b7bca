import { expect, test } from "vitest";
import { placeFrames } from "./own-code.js";

function placed(name, file, beside = [], folder = "/work/shop/api") {
  const frame = { name, file, line: 1 };
  const all = placeFrames(new Set([frame, ...beside]), [folder], (text) => text);
  return [all.get(frame).file, all.get(frame).isOwn];
}

test.each([
  ["/work/shop/api/src/tags.js", "src/tags.js", true],
  ["/work/shop/lib/tags.js", "../lib/tags.js", true],
  ["/srv/app/tags.js", "/srv/app/tags.js", true],
  ["src\\tags.js", "src/tags.js", true],
  ["/work/shop/api/node_modules/a/node_modules/b/index.js", "b/index.js", false],
  ["/work/shop/node_modules/.pnpm/b@1/node_modules/b/index.js", "b/index.js", false],
  ["node:internal/timers", "node:internal/timers", false],
  ["/work/shop/api/.venv/lib/python3.12/site-packages/flask/app.py", "flask/app.py", false],
  ["/usr/lib/python3.11/json/encoder.py", "json/encoder.py", false],
  ["<frozen importlib._bootstrap>", "<frozen importlib._bootstrap>", false],
  ["/home/ann/go/pkg/mod/github.com/gin@v1.9.0/gin.go", "github.com/gin@v1.9.0/gin.go", false],
  ["github.com/gin@v1.9.0/gin.go", "github.com/gin@v1.9.0/gin.go", false],
])("%s is %s", (file, stored, isOwn) => {
  expect(placed("f", file)).toEqual([stored, isOwn]);
});

test("a service that is itself installed in node_modules is still its own code", () => {
  const folder = "/opt/node_modules/shop";
  expect(placed("f", `${folder}/index.js`, [], folder)).toEqual(["index.js", true]);
});

test.each(["/usr/local/go/src/", ""])("Go's standard library is found at %j", (root) => {
  const runtime = [{ name: "runtime.mcall", file: `${root}runtime/proc.go`, line: 1 }];
  expect(placed("sort.Sort", `${root}sort/sort.go`, runtime)).toEqual(["sort/sort.go", false]);
  expect(placed("shop/tags.Unique", "shop/tags/tags.go", runtime)[1]).toBe(true);
});

test.each([
  ["com/shop/Tags.unique", true],
  ["shop::tags::unique", true],
  ["java/util/HashMap.get", false],
  ["org.springframework.web.Dispatcher.service", false],
  ["tokio::runtime::poll", false],
  ["epoll_wait", false],
  ["(garbage collector)", false],
])("without a file, %s is own code: %s", (name, isOwn) => {
  expect(placed(name, "")[1]).toBe(isOwn);
});

test("a secret in a regular expression's name is taken out", () => {
  const frame = { name: "RegExp: ^hunter2$", file: "", line: 0 };
  const all = placeFrames(new Set([frame]), [], (text) => text.replace("hunter2", "[redacted]"));
  expect(all.get(frame).name).toBe("RegExp: ^[redacted]$");
});
