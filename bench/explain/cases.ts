import { type Edit, SERVICES, type Service } from "./services.js";

/** What the explanation must give first. */
export type Culprit =
  | { kind: "function"; name: string; file: string }
  | { kind: "span"; name: string; runs: [number, number] }
  | { kind: "wait" };

export interface Case {
  name: string;
  service: Service;
  /** In place of the service's mix at its steady rate. */
  closedLoop?: { connections: number; weights: Service["weights"] };
  /** Without it, both sides have the same code. */
  planted?: { edit: Edit; request: string; culprit: Culprit };
}

export const PLANTED: Case[] = [
  {
    name: "node-quadratic-loop",
    service: SERVICES["npm-start"],
    planted: {
      request: "tags",
      culprit: { kind: "function", name: "uniqueTags", file: "dist/tags.js" },
      edit: {
        file: "src/tags.ts",
        replace: [
          ["const seen = new Set<string>();", "const seen: string[] = [];"],
          [
            "for (const tag of product.tags) seen.add(normalise(tag));",
            `
    for (const tag of product.tags) {
      const name = normalise(tag);
      if (!seen.includes(name)) seen.push(name);
    }`,
          ],
        ],
      },
    },
  },
  {
    name: "node-serialisation",
    service: SERVICES.typescript,
    closedLoop: { connections: 4, weights: { quote: 1 } },
    planted: {
      request: "quote",
      culprit: { kind: "function", name: "applyDiscounts", file: "src/pricing.ts" },
      edit: {
        file: "src/pricing.ts",
        replace: [
          [
            "const copy = { ...product };",
            `// A deep copy, so that the tags are not shared.
    const copy: Product = JSON.parse(JSON.stringify(product));`,
          ],
        ],
      },
    },
  },
  {
    name: "node-synchronous-io",
    service: SERVICES.cluster,
    planted: {
      request: "products",
      culprit: { kind: "function", name: "imageUrl", file: "dist/images.js" },
      edit: {
        file: "src/images.ts",
        replace: [
          ["import type", 'import { readdirSync } from "node:fs";\nimport type'],
          [
            "  return `https:",
            '  if (readdirSync(".").includes(file)) return "/local/" + file;\n  return `https:',
          ],
        ],
      },
    },
  },
  {
    name: "node-n-plus-one",
    service: SERVICES.node,
    planted: {
      request: "orders",
      culprit: { kind: "span", name: "SELECT items", runs: [1, 12] },
      edit: {
        file: "src/orders.ts",
        replace: [
          [
            "const items = await selectItems(orders.map(({ id }) => id));",
            `const items: Item[] = [];
  for (const { id } of orders) items.push(...(await selectItems([id])));`,
          ],
        ],
      },
    },
  },
  {
    name: "go-allocation",
    service: SERVICES.go,
    planted: {
      request: "statement",
      culprit: { kind: "function", name: "writeRow", file: "statement.go" },
      edit: {
        file: "statement.go",
        replace: [
          ['\t"bytes"', '\t"bufio"\n\t"bytes"'],
          [
            "\tfmt.Fprintf(out,",
            "\trow := bufio.NewWriterSize(out, 16<<10)\n\tdefer row.Flush()\n\tfmt.Fprintf(row,",
          ],
        ],
      },
    },
  },
  {
    name: "go-full-sort",
    service: SERVICES.go,
    closedLoop: { connections: 2, weights: SERVICES.go.weights },
    planted: {
      request: "largest",
      culprit: { kind: "function", name: "largestEntries", file: "ranking.go" },
      edit: {
        file: "ranking.go",
        replace: [
          [
            "\tfor _, each := range all {",
            `	amounts := make([]int, len(all))
	for index, each := range all {
		amounts[index] = each.Cents
	}
	slices.Sort(amounts)
	for _, each := range all {
		if each.Cents < amounts[len(amounts)-count] {
			continue
		}`,
          ],
        ],
      },
    },
  },
  {
    name: "go-added-wait",
    service: SERVICES.go,
    planted: {
      request: "transfer",
      culprit: { kind: "wait" },
      edit: {
        file: "transfer.go",
        replace: [
          ['\t"encoding/hex"', '\t"encoding/hex"\n\t"time"'],
          [
            "\treturn receiptFor(account)",
            "\t// Lets the replica catch up.\n\ttime.Sleep(3 * time.Millisecond)\n\treturn receiptFor(account)",
          ],
        ],
      },
    },
  },
  {
    name: "python-regular-expression",
    service: SERVICES.python,
    planted: {
      request: "contacts",
      culprit: { kind: "function", name: "find_addresses", file: "contacts.py" },
      edit: {
        file: "contacts.py",
        replace: [
          [
            String.raw`ADDRESS = re.compile(r"\b\w+@[\w.]+")`,
            String.raw`# Also takes a name before the address.
ADDRESS = re.compile(r"(?:[A-Za-z]+ )?(\w+@[\w.]+)")`,
          ],
        ],
      },
    },
  },
  {
    name: "python-lost-cache",
    service: SERVICES.python,
    planted: {
      request: "due",
      culprit: { kind: "function", name: "closed_days", file: "schedule.py" },
      edit: {
        file: "schedule.py",
        replace: [
          ["from functools import lru_cache\n", ""],
          ["@lru_cache(maxsize=8)\n", ""],
        ],
      },
    },
  },
  {
    name: "python-eager-logging",
    service: SERVICES.python,
    planted: {
      request: "workload",
      culprit: { kind: "function", name: "describe_agent", file: "reports.py" },
      edit: {
        file: "reports.py",
        replace: [
          ["from collections", "import logging\nfrom collections"],
          ["from statistics", "from pprint import pformat\nfrom statistics"],
          [
            '    return {"agent"',
            '    logging.debug(f"{agent} began with {pformat(minutes[:12])}")\n    return {"agent"',
          ],
        ],
      },
    },
  },
];

/** The three languages take turns, and Node's ways of starting take turns among its trials. */
export function identicalCases(count: number): Case[] {
  const order = (["npm-start", "cluster", "typescript", "node"] as const).flatMap(
    (node) => [node, "go", "python"] as const,
  );
  return Array.from({ length: count }, (_, index) => {
    const name = order[index % order.length] ?? "node";
    return { name: `identical-${index + 1}-${name}`, service: SERVICES[name] };
  });
}
