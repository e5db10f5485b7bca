import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../../../", import.meta.url));

export interface Service {
  /** A folder in `services/`. */
  source: string;
  build?: (folder: string) => void;
  command: string;
  /** Each request's path, with its weight in the mix. */
  weights: Record<string, number>;
  ratePerSecond: number;
}

export interface Edit {
  file: string;
  /** Pairs of a text that the file has exactly once, and what takes its place. */
  replace: [string, string][];
}

/** Without source maps the TypeScript is removed, which leaves a service in plain JavaScript. */
function node(command: string, entry: string, { sourceMap = false } = {}): Service {
  const build = (folder: string): void => {
    const write = (file: string, value: object): void =>
      writeFileSync(join(folder, file), JSON.stringify(value));
    write("package.json", { name: "shop", scripts: { start: `node dist/${entry}` } });
    write("tsconfig.json", {
      compilerOptions: {
        ...{ target: "ES2023", module: "NodeNext", types: ["node"], skipLibCheck: true },
        ...{ rootDir: "src", outDir: "dist", sourceMap },
      },
    });
    symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
    execFileSync(join(ROOT, "node_modules", ".bin", "tsc"), { cwd: folder, stdio: "inherit" });
    if (!sourceMap) rmSync(join(folder, "src"), { recursive: true });
  };
  const weights = { products: 30, tags: 20, "search?q=oak+steel": 15, quote: 15, orders: 20 };
  return { source: "node", build, command, weights, ratePerSecond: 80 };
}

export const SERVICES = {
  node: node("node dist/server.js", "server.js"),
  "npm-start": node("npm start", "server.js"),
  cluster: node("npm start", "cluster.js"),
  typescript: node("npm start", "server.js", { sourceMap: true }),
  go: {
    source: "go",
    build: (cwd) => void execFileSync("go", ["build", "-o", "ledger"], { cwd, stdio: "inherit" }),
    command: "./ledger",
    weights: { balances: 35, largest: 25, statement: 25, "transfer?to=account-07": 15 },
    ratePerSecond: 120,
  },
  python: {
    source: "python",
    command: "python3 server.py",
    weights: { tickets: 35, contacts: 25, due: 20, workload: 20 },
    ratePerSecond: 60,
  },
} satisfies Record<string, Service>;

function applyEdit(folder: string, { file, replace }: Edit): void {
  const path = join(folder, file);
  let text = readFileSync(path, "utf8");
  for (const [before, after] of replace) {
    const parts = text.split(before);
    if (parts.length !== 2) throw new Error(`${file} must have this exactly once: ${before}`);
    text = parts.join(after);
  }
  writeFileSync(path, text);
}

/** Makes one side of a comparison in a new folder. */
export function checkOut(service: Service, folder: string, edit?: Edit): void {
  cpSync(join(ROOT, "bench", "explain", "services", service.source), folder, { recursive: true });
  if (edit) applyEdit(folder, edit);
  service.build?.(folder);
}
