import { execFileSync } from "node:child_process";
import { userInfo } from "node:os";
import { join } from "node:path";
import { folderWith, ROOT } from "./files.js";
import { NGINX_TEMP_PATHS } from "./nginx.js";
import { findProgram } from "./programs.js";

const SOURCES = join(ROOT, "tests/support/audited");

export const NODE_SERVER = `"${process.execPath}" "${join(SOURCES, "server.cjs")}"`;

export const verdictsOf = ({ checks }) =>
  Object.fromEntries(checks.map(({ id, verdict }) => [id, verdict]));

export function buildGoServer() {
  const program = join(folderWith(), "server");
  execFileSync(findProgram("go"), ["build", "-o", program, join(SOURCES, "main.go")]);
  return program;
}

/** The real nginx, as a command. It serves files, and reads an upload's body to pass it on to itself. */
export function nginxCommand({
  settings = "",
  files = {},
  hasMaster = true,
  isDaemon = false,
} = {}) {
  const folder = folderWith({
    ...files,
    "site/index.html": `<!doctype html>${"<p>A line of the page.</p>\n".repeat(200)}`,
    "site/large": Buffer.alloc(12e6),
    "site/slow": Buffer.alloc(20_000),
    "nginx.in": `daemon ${isDaemon ? "on" : "off"}; master_process ${hasMaster ? "on" : "off"}; user ${userInfo().username}; pid pid; error_log stderr;
      events { worker_connections 1024; }
      http {
        ${NGINX_TEMP_PATHS} access_log off; types { text/html html; }
        server { listen unix:FOLDER/sink; return 204; }
        server {
          listen 127.0.0.1:PORT; root site; ${settings}
          location = /slow { limit_rate 10k; }
          location = /upload { proxy_pass http://unix:FOLDER/sink; }
        }
      }`,
  });
  const fill = 'sed "s|PORT|$PORT|; s|FOLDER|$PWD|" nginx.in > nginx.conf';
  return `cd ${folder} && ${fill} && exec ${findProgram("nginx")} -e stderr -p . -c nginx.conf`;
}

/** Does as the audit asks when other work on the machine has cost it a verdict, at most twice. */
export async function repeatedIfBusy(runAudit) {
  for (let tries = 1; ; tries++) {
    const outcome = await runAudit();
    const wasBusy = outcome.result.checks.some(({ evidence }) =>
      /quiet machine|other work/.test(evidence),
    );
    if (!wasBusy || tries === 3) return outcome;
  }
}
