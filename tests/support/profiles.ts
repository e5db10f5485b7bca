import { CallTree } from "../../results/profiles/call-tree.js";
import { normal } from "./noise.js";
import { seededRandom } from "./property.js";

/** `name@file:line:lastLine`, in app.js by default. A name in capitals is a library's. */
function frameOf(text) {
  const [name, file = "app.js", line = 1, lastLine = line] = text.split(/[@:]/);
  return {
    name,
    file,
    line: Number(line),
    lastLine: Number(lastLine),
    isOwn: !/^[A-Z]+$/.test(name),
  };
}

function poisson(expected, random) {
  if (expected > 50)
    return Math.max(0, Math.round(expected + Math.sqrt(expected) * normal(random)));
  let count = 0;
  for (let product = random(); product > Math.exp(-expected); product *= random()) count += 1;
  return count;
}

/**
 * What a sampling profiler would make of these true times per request, by collapsed stack.
 * `noise` is the deviation of the machine's speed from round to round, and half of it each stack's own.
 */
export function sampledProfile(
  msByStack,
  { seed = "profile", rounds = 6, requests = 200, sampleMs = 1, noise = 0.05 } = {},
) {
  const random = seededRandom(1, seed);
  const tree = new CallTree("simulated");
  for (let round = 0; round < rounds; round++) {
    const speed = Math.exp(noise * normal(random));
    const stacks = Object.entries(msByStack).map(([stack, ms]) => {
      const expected = (ms * requests * speed * Math.exp((noise / 2) * normal(random))) / sampleMs;
      return { frames: stack.split(";").map(frameOf), ms: sampleMs * poisson(expected, random) };
    });
    tree.addRound(
      stacks.filter(({ ms }) => ms > 0),
      requests,
      sampleMs,
    );
  }
  return tree.toProfile(1e6);
}
