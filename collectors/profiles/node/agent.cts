// Runs inside the user's Node processes, by `--require`, and profiles them when it is asked to.
// It is CommonJS and needs no package, so that it loads whatever the service uses.
import fs = require("node:fs");
import net = require("node:net");
import workerThreads = require("node:worker_threads");

import type { Profiler, Session } from "node:inspector";
import type { AgentReply, AgentRequest, ThreadProfile } from "./agent-messages.js";

type Listener = (method: string, params: Record<string, string>) => void;

interface Thread {
  post(method: string, params?: object): Promise<unknown>;
  listener?: Listener;
}

interface WorkerThread extends Thread {
  receive(message: string): void;
}

/** Each sample wakes the event loop, so timers fire just after one. At V8's usual 1 ms, brief work after a timer is never seen. */
const SAMPLE_US = 250;
/** They only start the server, and sampling even an idle process takes CPU time. */
const PACKAGE_MANAGER = /[\\/](?:npm|npx|pnpm|yarn)(?:-cli)?(?:\.c?js)?$/;
/** A worker thread that has ended answers nothing. */
const WORKER_PATIENCE_MS = 2000;

function mainThread(session: Session): Thread {
  const thread: Thread = {
    post: (method, params) =>
      new Promise((resolve) => session.post(method, params, (_, result) => resolve(result))),
  };
  session.on("inspectorNotification", ({ method, params }) =>
    thread.listener?.(method, params as Record<string, string>),
  );
  return thread;
}

/** Through the inspector, which reaches a worker also while it waits outside its event loop, as in a pool. */
function workerThread(session: Session, sessionId: string): WorkerThread {
  const waiting = new Map<number, (result: unknown) => void>();
  const thread: WorkerThread = {
    receive: (message) => {
      const { id, result, method, params } = JSON.parse(message);
      if (method) thread.listener?.(method, params);
      else waiting.get(id)?.(result);
    },
    post: (method, params) =>
      new Promise((resolve) => {
        const id = waiting.size + 1;
        waiting.set(id, resolve);
        setTimeout(resolve, WORKER_PATIENCE_MS).unref();
        const message = JSON.stringify({ id, method, params });
        session.post("NodeWorker.sendMessageToWorker", { sessionId, message });
      }),
  };
  return thread;
}

/** Linux tells how long this thread has run, and how long it has waited for a core. */
function schedulerTimesMs(): number[] {
  try {
    const fields = fs.readFileSync("/proc/thread-self/schedstat", "latin1").split(" ");
    return fields.map((nanoseconds) => Number(nanoseconds) / 1e6);
  } catch {
    return [];
  }
}

/** Only the debugger knows the map of a file that was compiled in memory, as by tsx or ts-node. */
async function sourceMapsOf(
  thread: Thread,
  { nodes }: Profiler.Profile,
): Promise<ThreadProfile["sourceMaps"]> {
  const wanted = new Set(nodes.map(({ callFrame }) => callFrame.scriptId));
  const sourceMaps: ThreadProfile["sourceMaps"] = {};
  thread.listener = (method, { scriptId = "", url = "", sourceMapURL }) => {
    const isWanted = method === "Debugger.scriptParsed" && wanted.has(scriptId);
    if (isWanted && sourceMapURL && !url.includes("/node_modules/"))
      sourceMaps[scriptId] = sourceMapURL;
  };
  await Promise.all([thread.post("Debugger.enable"), thread.post("Debugger.disable")]);
  return sourceMaps;
}

async function profileThread(thread: Thread, durationMs: number): Promise<ThreadProfile[]> {
  await thread.post("Profiler.start");
  const [startEpochMs, before] = [Date.now(), schedulerTimesMs()];
  await new Promise((resolve) => setTimeout(resolve, durationMs).unref());
  const endEpochMs = Date.now();
  const [ranMs, queuedMs] = schedulerTimesMs().map((ms, index) => ms - (before[index] ?? 0));
  const stopped = (await thread.post("Profiler.stop")) as Profiler.StopReturnType | undefined;
  if (!stopped) return [];
  const sourceMaps = await sourceMapsOf(thread, stopped.profile);
  return [
    {
      profile: stopped.profile,
      sourceMaps,
      startEpochMs,
      endEpochMs,
      ranMs,
      queuedMs,
      sampleMs: SAMPLE_US / 1000,
    },
  ];
}

/**
 * A profiler that starts late misses some of the code that V8 has compiled by then, and gives its
 * time to the caller. So a profile that is never read keeps it running from the start.
 */
function keepProfilerRunning(thread: Thread): Thread {
  void thread.post("Profiler.enable");
  void thread.post("Profiler.setSamplingInterval", { interval: SAMPLE_US });
  void thread.post("Runtime.evaluate", { expression: "console.profile('proofload')" });
  return thread;
}

/** Gives a function that profiles the main thread, and the workers that there are by then. */
function watchProcess(): (durationMs: number) => Promise<ThreadProfile[]> {
  const session: Session = new (require("node:inspector").Session)();
  session.connect();
  const main = keepProfilerRunning(mainThread(session));
  const workers = new Map<string, WorkerThread>();
  session.on("NodeWorker.attachedToWorker", ({ params: { sessionId } }) => {
    const worker = workerThread(session, sessionId);
    workers.set(sessionId, worker);
    keepProfilerRunning(worker);
  });
  session.on("NodeWorker.detachedFromWorker", ({ params }) => workers.delete(params.sessionId));
  session.on("NodeWorker.receivedMessageFromWorker", ({ params }) =>
    workers.get(params.sessionId)?.receive(params.message),
  );
  void main.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
  return async (durationMs) => {
    const [ofMain = [], ...ofWorkers] = await Promise.all(
      [main, ...workers.values()].map((thread) => profileThread(thread, durationMs)),
    );
    // The scheduler's times are those of the main thread.
    return [...ofMain, ...ofWorkers.flat().map(({ ranMs: _, queuedMs: __, ...rest }) => rest)];
  };
}

/** A build of Node may lack the inspector, or forbid it. */
function tryWatching(): ReturnType<typeof watchProcess> {
  try {
    return watchProcess();
  } catch {
    return async () => [];
  }
}

/** Nothing of this keeps the process alive, or fails it. */
function serve(address: string): void {
  const profile = tryWatching();
  const answer = async ({ durationMs }: AgentRequest): Promise<AgentReply> => ({
    isServer: process.getActiveResourcesInfo?.().includes("TCPServerWrap") ?? true,
    threads: durationMs ? await profile(durationMs).catch(() => []) : [],
  });
  const [port, token] = address.split(" ");
  const socket = net.connect(Number(port), "127.0.0.1").unref().setEncoding("utf8");
  socket.on("error", () => undefined);
  socket.write(`${token} ${process.pid}\n`);
  // A request is a few bytes, and the next comes only after the reply.
  socket.on("data", (line: string) =>
    answer(JSON.parse(line)).then((reply) => socket.write(`${JSON.stringify(reply)}\n`)),
  );
}

/** A pool's idle threads wait here, which V8 counts as work. Stacks that pass through this file are left out. */
function markWaiting(): void {
  Atomics.wait = new Proxy(Atomics.wait, {
    apply: (wait, atomics, args): unknown => Reflect.apply(wait, atomics, args),
  });
}

const address: string | undefined = process.env.PROOFLOAD_PROFILER;
if (!workerThreads.isMainThread) markWaiting();
else if (address && !PACKAGE_MANAGER.test(process.argv[1] ?? "")) serve(address);
