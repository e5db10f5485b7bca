import { parse } from "csv-parse/sync";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { marked } from "marked";
import { expect, test } from "vitest";
import { repeat, resultOf, steadyVariant } from "../tests/support/results.js";
import { renderCsv } from "./csv.js";
import { renderJunit } from "./junit.js";
import { renderMarkdown } from "./markdown.js";
import { renderTerminal } from "./terminal.js";

const HOSTILE = '=1+1|<img src=x>*a*_b_ [c](http://d.test) @team #12 `e` "f",\x1b]]>&amp;\n# g';

const compared = (latenciesMs, changes?, fields?) =>
  resultOf(
    [steadyVariant("main", repeat(4, 10)), steadyVariant("branch", latenciesMs)],
    changes,
    fields,
  );
const slower = () => compared(repeat(4, 12), { thresholds: ["branch.p50 < 11ms", "main.ok > 0"] });
const doubtful = (strict) => compared([9, 12, 10, 11], { compare: { strict } });

function hostile() {
  const result = slower();
  result.scenario = result.finding = result.variants[0].target = HOSTILE;
  result.variants[1].name = result.thresholds[0].threshold = HOSTILE;
  result.warnings = [HOSTILE];
  result.problems = [HOSTILE, "````\n<b>out</b>"];
  return result;
}

test("Markdown leads with the verdict, and a parser finds the comparison in its table", () => {
  const [heading, finding, , table] = marked
    .lexer(renderMarkdown([slower()]))
    .filter(({ type }) => type !== "space");
  expect(heading.text).toBe("❌ shop: failed");
  expect(finding.text).toContain("p50 +20%");
  expect(table.rows[0].map(({ text }) => text)).toEqual([
    "p50",
    "10 ms",
    "12 ms",
    "+20%",
    "+20% to +20%",
    "5%",
    "❌ regressed",
  ]);
});

test("a user's text makes no markup, link, mention or table cell in Markdown", () => {
  const tagsOf = (result) => marked.parse(renderMarkdown([result])).match(/<\w+/g);
  const plain = { ...slower(), warnings: ["plain"], problems: ["a\nb", "c"] };
  expect(tagsOf(hostile())).toEqual(tagsOf(plain));
  expect(renderMarkdown([{ ...hostile(), problems: [] }])).not.toMatch(/@team|#12/);
});

function junitOf(...results) {
  const text = renderJunit(results);
  expect(XMLValidator.validate(text)).toBe(true);
  const isArray = (name) => ["testsuite", "testcase"].includes(name);
  const options = { ignoreAttributes: false, attributeNamePrefix: "", htmlEntities: true, isArray };
  return new XMLParser(options).parse(text).testsuites;
}

test("JUnit has a failing case for each regression and each broken threshold", () => {
  const { testsuite, ...totals } = junitOf(slower());
  const failing = testsuite[0].testcase.filter(({ failure }) => failure).map(({ name }) => name);
  expect(failing).toEqual(["p50 of branch against main", "branch.p50 < 11ms (branch.p50)"]);
  expect(totals).toMatchObject({ tests: `${testsuite[0].testcase.length}`, failures: "2" });
});

test("in JUnit a doubt is skipped, or fails when strict, and an invalid run is an error", () => {
  expect(junitOf(doubtful(false))).toMatchObject({ failures: "0", skipped: "2" });
  expect(junitOf(doubtful(true))).toMatchObject({ failures: "2", skipped: "0" });
  const invalid = { ...slower(), verdict: "invalid", problems: ["It crashed."] };
  expect(junitOf(invalid)).toMatchObject({ tests: "1", errors: "1" });
});

test("a user's text stays text in JUnit and in CSV", () => {
  expect(junitOf(hostile()).testsuite[0].name).toBe(HOSTILE.replace("\x1b", "\ufffd"));
  const [row] = parse(renderCsv([hostile()]), { columns: true });
  expect(row.scenario).toBe(`'${HOSTILE}`);
});

test("CSV has a row for each variant, round and comparison, and its negative numbers are numbers", () => {
  const rows = parse(renderCsv([compared(repeat(4, 8))]), { columns: true, cast: true });
  const of = (scope) => rows.filter((row) => row.scope === scope);
  expect(of("variant")).toMatchObject([{ variant: "main", ok: 400 }, { variant: "branch" }]);
  expect(of("round")).toHaveLength(8);
  expect(of("comparison")[0]).toMatchObject({ metric: "p50", outcome: "improved" });
  expect(of("comparison")[0].change).toBeCloseTo(-0.2, 2);
});

test("several runs of a scenario make a trend, oldest first, with a gap for an invalid one", () => {
  const onDay = (day, latencyMs, fields?) =>
    compared(repeat(4, latencyMs), {}, { startedAt: `2026-01-0${day}T00:00:00.000Z`, ...fields });
  const runs = [onDay(3, 40), onDay(1, 10), onDay(2, 999, { verdict: "invalid" })];
  for (const text of [renderTerminal(runs), renderMarkdown(runs)]) {
    const trend = text.slice(text.indexOf("Trend of shop: branch")).replace(/[ |]+/g, " ");
    expect(trend).toMatch(/01-01 00:00:00 10 ms.*\n.*01-02 00:00:00 – .*\n.*01-03 00:00:00 40 ms/);
    expect(trend).toContain("▃·█");
  }
  expect(renderTerminal([runs[0], { ...runs[1], scenario: "cart" }])).not.toContain("Trend");
});
