import { isIP } from "node:net";
import * as z from "zod";
import { InputError } from "../../common/input-error.js";
import { type Address, BUILTIN_UPSTREAMS, FAULT_KINDS } from "../faults.js";
import * as field from "./fields.js";

const ADDRESS = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i;

/** The text is never echoed: it may be a URL with a password. */
export function parseAddress(text: string): Address {
  const [, bracketed, named, port = "0"] = ADDRESS.exec(text) ?? [];
  const host = bracketed ?? named;
  if (host && Number(port) >= 1 && Number(port) <= 65_535) return { host, port: Number(port) };
  throw new InputError("Give a host and a port alone, like 127.0.0.1:5432.");
}

function parseListenAddress(text: string): Address {
  const { host, port } = parseAddress(/^\d+$/.test(text) ? `127.0.0.1:${text}` : text);
  if (host === "localhost") return { host: "127.0.0.1", port };
  if (host === "::1" || (isIP(host) === 4 && host.startsWith("127."))) return { host, port };
  throw new InputError(`A fault proxy listens only on loopback. Write 127.0.0.1:${port}.`);
}

const upstream = field
  .parsed((text) => BUILTIN_UPSTREAMS.find((name) => name === text) ?? parseAddress(text))
  .describe("Where the dependency listens, like 127.0.0.1:5432");
const listen = field
  .parsed(parseListenAddress)
  .optional()
  .describe("Where its proxy listens. By default a free port, which a command gets in $NAME_PORT");

export const dependency = z.strictObject({
  upstream,
  listen,
  usedBy: z
    .array(z.string())
    .min(1)
    .max(500)
    .optional()
    .describe("The streams or requests that need it. The others should not suffer from its faults"),
});

export const dependencyChanges = z.strictObject({ upstream: upstream.optional(), listen });

const commandLine = z.string().trim().min(1).max(10_000);

/** One object for all kinds, since a union would not say what is wrong. See ../rules/event-rules.ts. */
export const event = z.strictObject({
  at: field.delay.describe("When, after the start of the load"),
  signal: z
    .enum(["SIGTERM", "SIGINT", "SIGQUIT", "SIGKILL", "SIGHUP", "SIGUSR1", "SIGUSR2"])
    .optional(),
  fault: z.enum(FAULT_KINDS).optional().describe("What the dependency's proxy does"),
  dependency: field.name.optional(),
  duration: field.duration.optional().describe("How long the fault lasts"),
  latency: field
    .quantity("duration", 1, 600_000)
    .optional()
    .describe("How much later each answer comes"),
  jitter: field
    .quantity("duration", 0, 600_000)
    .optional()
    .describe("How far the latency varies, either way"),
  bandwidth: field.bandwidth.optional().describe("For each connection, each way"),
  share: field
    .quantity("share", 0.001, 1)
    .optional()
    .describe("The fraction of the connections that the fault strikes. By default, all"),
  run: commandLine.optional().describe("A shell command, like docker restart cache"),
  undo: commandLine
    .optional()
    .describe("Runs when the duration is over, or when the run ends sooner in any way"),
});

export type EventEntry = z.output<typeof event>;
