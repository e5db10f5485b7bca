import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findProgram } from "../../targets/launchers/programs.js";
import { resultFrom, runFile } from "../support/cli.js";
import { folderWith } from "../support/files.js";

/** Each burns this much of its thread's own CPU time, so the truth is the same on any machine. */
const ADDED_MS = 20;

const goServer = (burnMs) => `package main

import (
	"crypto/sha256"
	"net/http"
	_ "net/http/pprof"
	"os"
	"syscall"
)

func cpuNanos() int64 {
	var usage syscall.Rusage
	syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return usage.Utime.Nano() + usage.Stime.Nano()
}

func sign() {
	for end := cpuNanos() + ${burnMs}e6; cpuNanos() < end; {
		sha256.Sum256(make([]byte, 60000))
	}
}

func main() {
	go http.ListenAndServe("127.0.0.1:0", nil)
	http.ListenAndServe("127.0.0.1:"+os.Getenv("PORT"), http.HandlerFunc(func(http.ResponseWriter, *http.Request) { sign() }))
}
`;

const pythonServer = (burnMs) => `import http.server, json, os, time

def sign():
    end = time.thread_time() + ${burnMs} / 1000
    while time.thread_time() < end:
        json.dumps([n for n in range(1000)])

class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        sign()
        self.send_response(204)
        self.end_headers()

http.server.HTTPServer(("127.0.0.1", int(os.environ["PORT"])), Handler).serve_forever()
`;

async function expectExplained(cwd, command, named) {
  const { result, code } = await resultFrom(
    [
      ...["compare", "--baseline", command, "--candidate", command, "--rate", "10"],
      ...["--baseline-cwd", "old", "--candidate-cwd", "new"],
      ...["--rounds", "5", "--duration", "1s", "--warmup", "300ms"],
    ],
    { cwd },
  );
  expect(code, result.finding).toBe(1);
  expect(result.explanation, `${result.warnings}`).toMatchObject({
    cause: "computes",
    function: named,
  });
  expect(result.explanation.function.changeMs).toBeGreaterThan(ADDED_MS / 2);
  expect(result.explanation.function.changeMs).toBeLessThan(ADDED_MS * 2);
}

test("Go is profiled through pprof, on a port of its own", async () => {
  const cwd = folderWith({ "old/main.go": goServer(0), "new/main.go": goServer(ADDED_MS) });
  for (const side of ["old", "new"])
    execFileSync("go", ["build", "-o", "server", "main.go"], { cwd: join(cwd, side) });
  await expectExplained(cwd, "./server", { name: "main.sign", file: "main.go", line: 17 });
});

test("Python is profiled through py-spy", async () => {
  const cwd = folderWith({ "old/app.py": pythonServer(0), "new/app.py": pythonServer(ADDED_MS) });
  await expectExplained(cwd, "python3 app.py", { name: "sign", file: "app.py", line: 3 });
});

test("without py-spy, one line says how to get it, and the verdict stands", async () => {
  const python = execFileSync("python3", ["-c", "import sys; print(sys.executable, end='')"]);
  const env = { PATH: folderWith() };
  expect(findProgram("py-spy", env)).toBeUndefined();
  const { result, code } = await runFile(
    { variants: { main: { command: `${python} app.py`, env } }, traffic: [{ rate: 5, count: 2 }] },
    ["--profile"],
    { "app.py": pythonServer(0) },
  );
  expect(result.warnings).toContain(
    "No CPU profile was taken. py-spy is not installed. To get it: pip install py-spy.",
  );
  expect([code, result.verdict]).toEqual([0, "pass"]);
});
