import type { ReceivedSpan } from "../collectors/otlp-json.js";
import type { Launched } from "../targets/launchers/launched.js";
import type { BuiltinSettings } from "../targets/settings.js";
import type { LoadedVariant } from "./load-scenario.js";

type OnSpans = (spans: ReceivedSpan[]) => void;

/** The user's own OTEL_* variables are set aside: they would send these spans elsewhere. */
function envReportingTo(receiverUrl: string): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !name.startsWith("OTEL_")),
    ),
    OTEL_EXPORTER_OTLP_ENDPOINT: receiverUrl,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    // The generator alone decides what is traced.
    OTEL_TRACES_SAMPLER: "parentbased_always_off",
    OTEL_BSP_SCHEDULE_DELAY: "1000",
  };
}

async function launchTraced(
  settings: BuiltinSettings,
  onSpans: OnSpans,
  signal: AbortSignal,
): Promise<Launched> {
  const { startOtlpReceiver } = await import("../collectors/otlp-receiver.js");
  const { launchBuiltin } = await import("../targets/launchers/builtin.js");
  const receiver = await startOtlpReceiver(onSpans);
  try {
    const launched = await launchBuiltin({ settings, env: envReportingTo(receiver.url), signal });
    // The servers send their last spans as they stop.
    return { ...launched, stop: () => launched.stop().finally(receiver.close) };
  } catch (error) {
    receiver.close();
    throw error;
  }
}

/** Each launcher is loaded only when a variant needs it. */
export async function launch(
  { server }: LoadedVariant,
  onSpans: OnSpans,
  signal: AbortSignal,
): Promise<Launched> {
  switch (server.kind) {
    case "builtin":
      return launchTraced(server.settings, onSpans, signal);
    case "command": {
      const { launchCommand } = await import("../targets/launchers/command.js");
      return launchCommand({ ...server, env: { ...process.env, ...server.env }, signal });
    }
    case "url":
      return {
        url: server.url.href,
        metricsUrls: {},
        processes: [],
        crashed: new Promise(() => undefined),
        stop: async () => undefined,
      };
  }
}

export function describeServer({ server, socketPath }: LoadedVariant): string {
  if (server.kind === "url") return `${server.url.href}${socketPath ? ` on ${socketPath}` : ""}`;
  if (server.kind === "command") return server.command;
  const { origin: _, ...patterns } = server.settings;
  const switchedOn = Object.entries(patterns).flatMap(([name, setting]) => (setting ? name : []));
  return `built-in target${switchedOn.length > 0 ? ` with ${switchedOn.join(", ")}` : ""}`;
}
