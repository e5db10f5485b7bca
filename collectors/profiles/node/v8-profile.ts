import { sum } from "../../../results/aggregate/counts.js";
import { GARBAGE_COLLECTOR, type RawFrame, type SampledStack } from "../samples.js";
import type { ThreadProfile } from "./agent-messages.js";
import type { SourceMaps } from "./source-maps.js";

const NO_FUNCTION = ["(idle)", "(program)"];

/** The stack of each node, without the root. Those of the profiler itself have none. */
function stacksByNode(
  { profile, sourceMaps }: ThreadProfile,
  maps: SourceMaps,
  agentPath: string,
): Map<number, RawFrame[]> {
  const nodes = new Map(profile.nodes.map((node) => [node.id, node]));
  const stacks = new Map<number, RawFrame[]>([[profile.nodes[0]?.id ?? 0, []]]);
  for (const [id, above] of stacks) {
    for (const child of nodes.get(id)?.children ?? []) {
      const callFrame = nodes.get(child)?.callFrame;
      const frame = callFrame && maps.frameOf(callFrame, sourceMaps[callFrame.scriptId]);
      if (frame && frame.file !== agentPath) stacks.set(child, [...above, frame]);
    }
  }
  return stacks;
}

/** V8 samples by the clock, so a thread that waits for a core seems to work. */
function withoutQueueing(
  stacks: SampledStack[],
  { ranMs, queuedMs }: ThreadProfile,
): SampledStack[] {
  const busyMs = sum(stacks, ({ weight }) => weight);
  if (!ranMs || !queuedMs || busyMs <= ranMs) return stacks;
  const factor = Math.max(ranMs, busyMs - queuedMs) / busyMs;
  return stacks.map(({ frames, weight }) => ({ frames, weight: factor * weight }));
}

/** In milliseconds. They include the time in which a synchronous call blocked the thread. */
export function readV8Profile(
  thread: ThreadProfile,
  maps: SourceMaps,
  agentPath: string,
): SampledStack[] {
  const byNode = stacksByNode(thread, maps, agentPath);
  const { samples = [], timeDeltas = [] } = thread.profile;
  const stacks = new Map<string, SampledStack>();
  let lastRunning: number | undefined;
  for (const [index, id] of samples.entries()) {
    const name = byNode.get(id)?.at(-1)?.name;
    // The collector has no stack. It runs when something allocates, most likely the code that ran last.
    const isCollecting = name === GARBAGE_COLLECTOR.name;
    if (!isCollecting)
      lastRunning = name === undefined || NO_FUNCTION.includes(name) ? undefined : id;
    if (name === undefined || name === "(idle)") continue;
    const key = isCollecting ? `${lastRunning} collecting` : `${id}`;
    const stack = stacks.get(key) ?? {
      frames: isCollecting
        ? [...(byNode.get(lastRunning ?? -1) ?? []), GARBAGE_COLLECTOR]
        : (byNode.get(id) as RawFrame[]),
      weight: 0,
    };
    stack.weight += Math.max(0, timeDeltas[index + 1] ?? 0) / 1000;
    stacks.set(key, stack);
  }
  return withoutQueueing([...stacks.values()], thread);
}
