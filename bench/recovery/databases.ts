// Real servers on free ports of loopback. The benchmark reads them through their socket files, past the proxy.
import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { createConnection, type RowDataPacket } from "mysql2/promise";

// Its ports are below those that the system hands out, so that of a stopped Redis stays free.
const { reserveFreePort }: { reserveFreePort(): Promise<number> } = await import(
  new URL("../../../dist/targets/launchers/ports.js", import.meta.url).href
);

/** One row for each time that the database stored an order, by its own clock. */
export interface StoredOrder {
  placedMs: number;
  storedMs: number;
}

/** One trial's own, and empty at first. */
export interface Database {
  port: number;
  env?: Record<string, string>;
  /** Shell commands that stop its server, and start it again. */
  restart?: { run: string; undo: string };
  storedOrders(): Promise<StoredOrder[]>;
  close(): Promise<unknown>;
}

export interface Mariadb {
  newDatabase(): Promise<Database>;
  close(): Promise<unknown>;
}

const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
const execute = (program: string, args: string[]): Promise<{ stdout: string }> =>
  promisify(execFile)(program, args, { env });

function startServer(program: string, args: string[], ready: RegExp): Promise<ChildProcess> {
  const child = spawn(program, args, { env });
  let output = "";
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr])
      stream.on("data", (text) => {
        output += text;
        if (ready.test(output)) resolve(child);
      });
    child.on("error", reject).on("exit", () => reject(new Error(`${program} ended:\n${output}`)));
  });
}

async function removeServer(child: ChildProcess, folder: string): Promise<void> {
  if (child.kill("SIGKILL")) await once(child, "exit");
  rmSync(folder, { recursive: true, force: true });
}

export async function startRedis(): Promise<Database> {
  const folder = mkdtempSync(join(tmpdir(), "proofload-redis-"));
  const socket = join(folder, "redis.sock");
  const port = await reserveFreePort();
  const flags = [
    ...["--bind", "127.0.0.1", "--port", `${port}`, "--unixsocket", socket],
    ...["--dir", folder, "--pidfile", join(folder, "pid")],
    ...["--save", "", "--enable-debug-command", "local"],
  ];
  const child = await startServer("redis-server", flags, /ready to accept/i);
  const ask = async (...command: string[]): Promise<string> =>
    (await execute("redis-cli", ["-s", socket, ...command])).stdout;
  return {
    port,
    restart: {
      run: `redis-cli -s "${socket}" shutdown nosave`,
      undo: `redis-server ${flags.map((flag) => `"${flag}"`).join(" ")} --daemonize yes`,
    },
    storedOrders: async () =>
      [...(await ask("LRANGE", "orders", "0", "-1")).matchAll(/^(\S+) (\S+)$/gm)].map(
        ([, placed, stored]) => ({ placedMs: Number(placed), storedMs: Number(stored) }),
      ),
    async close() {
      // After a restart the server is no longer our child. After Ctrl-C it may be gone.
      await ask("shutdown", "nosave").catch(() => undefined);
      await removeServer(child, folder);
    },
  };
}

export async function startMariadb(): Promise<Mariadb> {
  const folder = mkdtempSync(join(tmpdir(), "proofload-mariadb-"));
  const socketPath = join(folder, "mariadb.sock");
  const port = await reserveFreePort();
  const common = ["--no-defaults", `--datadir=${folder}`, `--user=${userInfo().username}`];
  await execute("mariadb-install-db", [...common, "--auth-root-authentication-method=normal"]);
  const flags = [
    ...["--bind-address=127.0.0.1", `--port=${port}`, `--socket=${socketPath}`],
    ...["--innodb-flush-log-at-trx-commit=0", "--max-connections=1000"],
  ];
  const child = await startServer("mariadbd", [...common, ...flags], /ready for connections/);
  const admin = await createConnection({ socketPath, user: "root" });
  let databases = 0;
  return {
    async newDatabase() {
      const name = `shop${++databases}`;
      await admin.query(`CREATE DATABASE ${name}`);
      await admin.query(
        `CREATE TABLE ${name}.orders (placedMs DOUBLE, details TEXT, slept INT, storedMs DOUBLE)`,
      );
      const select = `SELECT placedMs, storedMs FROM ${name}.orders`;
      return {
        port,
        env: { DB_NAME: name },
        storedOrders: async () => (await admin.query<(StoredOrder & RowDataPacket)[]>(select))[0],
        close: () => admin.query(`DROP DATABASE ${name}`),
      };
    },
    async close() {
      admin.destroy();
      await removeServer(child, folder);
    },
  };
}
