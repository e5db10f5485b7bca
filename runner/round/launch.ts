import type { ExportListener } from "../../collectors/traces/otlp-receiver.js";
import { templatedPartsOf } from "../../scenarios/templates/template.js";
import { type Launched, TargetError } from "../../targets/launchers/launched.js";
import type { OutputLog } from "../../targets/launchers/output-log.js";
import { Proxies } from "../faults/proxies.js";
import type { LoadedVariant } from "../prepare/prepared-scenario.js";
import { builtinEnv, commandEnv } from "../stack/otel-variables.js";

const IGNORING_SPANS = { onExport: (): void => undefined, onRefused: (): void => undefined };
const NO_PATTERNS = ["protocol", "origin", "withoutOrigin", "tracing"];

/** A variant, and where its server's output and its launcher's warnings go. */
export interface LaunchLog {
  variant: LoadedVariant;
  output: OutputLog;
  warnings: Set<string>;
  /** Has the last word on the environment of a command or the built-in target. */
  changeEnv?: (env: NodeJS.ProcessEnv) => NodeJS.ProcessEnv;
}

async function withReceiver(
  listener: ExportListener,
  start: (receiverUrl: string) => Promise<Launched>,
): Promise<Launched> {
  const { startOtlpReceiver } = await import("../../collectors/traces/otlp-receiver.js");
  const receiver = await startOtlpReceiver(listener);
  try {
    const launched = await start(receiver.url);
    // Servers may send their last spans as they stop.
    return { ...launched, stop: () => launched.stop().finally(receiver.close) };
  } catch (error) {
    receiver.close();
    throw error;
  }
}

/** A variant's `env` may refer to the proxies' addresses, as in a database's URL. */
function withProxies(env: Record<string, string>, { variables }: Proxies): Record<string, string> {
  const fill = (text: string): string =>
    text.replace(/\$\{(\w+_(?:HOST|PORT))\}/g, (whole, name) => variables[name] ?? whole);
  const filled = Object.entries(env).map(([name, value]) => [name, fill(value)]);
  return { ...Object.fromEntries(filled), ...variables };
}

/** Each launcher is loaded only when a variant needs it. */
async function launchServer(
  { variant: { server }, output: log, warnings, changeEnv = (env) => env }: LaunchLog,
  proxies: Proxies,
  signal: AbortSignal,
  listener: ExportListener,
): Promise<Launched> {
  const warn = (text: string): void => void warnings.add(text);
  if (server.kind === "command" || server.kind === "image")
    log.add(`--- started at ${new Date().toISOString()} ---\n`);
  switch (server.kind) {
    case "builtin": {
      const { launchBuiltin } = await import("../../targets/launchers/builtin.js");
      return withReceiver(listener, (url) =>
        launchBuiltin({
          ...server,
          env: changeEnv(builtinEnv(process.env, url)),
          reroute: (upstream, port) => proxies.reroute(upstream, port),
          signal,
        }),
      );
    }
    case "command": {
      const { launchCommand } = await import("../../targets/launchers/command.js");
      return withReceiver(listener, (url) =>
        launchCommand({
          ...server,
          env: changeEnv(commandEnv(process.env, withProxies(server.env, proxies), url)),
          log,
          warn,
          signal,
        }),
      );
    }
    case "image": {
      const { launchImage } = await import("../../targets/launchers/image/launch-image.js");
      // No OTEL_* variables: the receiver is on loopback, which a container cannot reach.
      return launchImage({ ...server, log, warn, signal });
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

/** Opens the proxies of the variant's dependencies, and starts its server. Stopping it closes them. */
export async function launch(
  log: LaunchLog,
  signal: AbortSignal,
  listener: ExportListener = IGNORING_SPANS,
): Promise<Launched & { proxies: Proxies }> {
  const proxies = await Proxies.open(log.variant.dependencies);
  try {
    const launched = await launchServer(log, proxies, signal, listener);
    return { ...launched, proxies, stop: () => launched.stop().finally(() => proxies.close()) };
  } catch (error) {
    const [cause] = await proxies.unreached();
    await proxies.close();
    if (cause && error instanceof TargetError) throw new TargetError(`${cause}\n${error.message}`);
    throw error;
  }
}

function withBraces(url: URL): string {
  const { pathname, search } = templatedPartsOf(url);
  return url.href.replace(url.pathname + url.search, () => pathname + search);
}

export function describeServer({ server, socketPath }: LoadedVariant): string {
  if (server.kind === "url")
    return `${withBraces(server.url)}${socketPath ? ` on ${socketPath}` : ""}`;
  if (server.kind === "command") return server.command;
  if (server.kind === "image") return ["image", server.image, ...(server.args ?? [])].join(" ");
  const { protocol } = server.settings;
  const switchedOn = Object.entries(server.settings).flatMap(([name, setting]) =>
    setting && !NO_PATTERNS.includes(name) ? name : [],
  );
  const over = protocol === "http1" ? "" : ` over ${protocol}`;
  return `built-in target${over}${switchedOn.length > 0 ? ` with ${switchedOn.join(", ")}` : ""}`;
}
