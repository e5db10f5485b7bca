import { CallTree } from "../../results/profiles/call-tree.js";
import { repeat, resultOf, steadyVariant } from "./results.js";

/** From stacks such as `serve;route@src/app.js:3`, each with its time per request. A function in `src/` is own code. */
export function profileOf(msByStack: Record<string, number>, requests = [1000, 1000, 1000]) {
  const frameOf = (text) => {
    const [, name, file = "", line = 0] = /^(.*?)(?:@([^@]+):(\d+))?$/s.exec(text);
    return { name, file, line: Number(line), isOwn: file.startsWith("src/") };
  };
  const tree = new CallTree("node");
  for (const count of requests) {
    const stacks = Object.entries(msByStack).map(([stack, ms]) => ({
      frames: stack.split(";").map(frameOf),
      ms: ms * count,
    }));
    tree.addRound(stacks, count, 1);
  }
  return tree.toProfile(1e6);
}

const ROUTE = "serve@node:http:9;emit@node:events:4;orders@src/app.js:3";

/** `uniqueTags` grows by 4 ms and moves down its file, `cached` vanishes, and `render` stays nearly as it is. */
export const BEFORE = {
  [`${ROUTE};uniqueTags@src/tags.js:10`]: 1,
  [`${ROUTE};cached@src/cache.js:5`]: 2,
  [`${ROUTE};render@src/app.js:20;stringify`]: 3,
};
export const AFTER = {
  [`${ROUTE};uniqueTags@src/tags.js:12`]: 2,
  [`${ROUTE};uniqueTags@src/tags.js:12;indexOf`]: 3,
  [`${ROUTE};render@src/app.js:20;stringify`]: 3.03,
};

export function failureOf(request, count, changes = {}) {
  const example = {
    ...{ round: 2, atMs: 1200, status: "500", cause: "status must be 200", received: "500" },
    headers: [["content-type", "application/json"]],
    body: '{\r\n  "error": "no stock"\r\n}',
    traceId: "0af7651916cd43dd8448eb211c80319c",
    curl: `curl -H 'x-note: ${"long ".repeat(30)}' http://127.0.0.1:3001/orders`,
    ...changes,
  };
  return { stream: "users", request, failure: "check", count, examples: [example] };
}

/** A regression, with these fields on its baseline, its candidate and itself. */
export function regressionWith(baseline, candidate, fields = {}) {
  const variants = [
    { ...steadyVariant("main", repeat(4, 10)), ...baseline },
    { ...steadyVariant("branch", repeat(4, 12)), ...candidate },
  ];
  return resultOf(variants, {}, fields);
}

export const profiledRegression = (fields?) =>
  regressionWith({ cpuProfile: profileOf(BEFORE) }, { cpuProfile: profileOf(AFTER) }, fields);
