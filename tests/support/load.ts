import { generateLoad } from "../../load/generator.js";
import { RoundLog } from "../../results/round-log.js";
import { loadScenario } from "../../runner/load-scenario.js";
import { planTraffic } from "../../runner/plan-traffic.js";

/** Sends streams, written as in a scenario file, at a local server from this very thread. */
export async function drive(
  { port, url },
  streams,
  { signal = new AbortController().signal, traceShare = 0 } = {},
) {
  const { traffic } = await loadScenario({
    name: "test",
    variants: { main: { url } },
    traffic: [streams].flat(),
  });
  const endpoint = { authority: `127.0.0.1:${port}`, address: "127.0.0.1", port, tls: undefined };
  const log = new RoundLog();
  const sampled = [];
  const onUpdate = (update) => {
    log.addUpdate(update);
    sampled.push(...update.sampled);
  };
  const plan = { endpoint, ...planTraffic(traffic, new URL(url)), seed: 1, traceShare };
  await generateLoad(plan, { onStart: () => undefined, onUpdate }, signal);
  return {
    ...log.close({ round: 1, startedAt: "", observed: {}, processes: [], events: [] }),
    sampled,
  };
}
