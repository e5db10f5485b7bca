import * as z from "zod";
import { FOR_EVERY_PROTOCOL, FOR_HTTP, type PatternList } from "./pattern-list.js";
import * as kinds from "./setting-kinds.js";

type SettingsOf<List extends PatternList> = {
  [Name in keyof List]: ReturnType<List[Name]["setting"]>;
};

function settingsOf<List extends PatternList>(list: List): SettingsOf<List> {
  const entries = Object.entries(list).map(([name, { setting }]) => [name, setting(kinds)]);
  return Object.fromEntries(entries);
}

const eachSetting = z.strictObject(settingsOf({ ...FOR_EVERY_PROTOCOL, ...FOR_HTTP }));

export type BuiltinSettings = z.output<typeof eachSetting>;

/** A setting that could have no effect is refused, never ignored. */
function conflictsIn(
  settings: BuiltinSettings,
): [key: string, message: string | false | undefined][] {
  const { protocol, tls, rateLimit } = settings;
  const overGrpc = protocol === "grpc" && "This is for HTTP. Remove it, or use protocol http1.";
  return [
    ...Object.keys(FOR_HTTP).map((key): [string, string | false] => [key, overGrpc]),
    ["streamLimit", protocol === "http1" && "HTTP/1.1 has no streams. Use protocol http2 or grpc."],
    ["idempotency", !settings.database && "This guards /orders. Switch database on too."],
    ["loginLimit", !settings.auth && "This guards /login. Switch auth on too."],
    [
      "originConnections",
      settings.connectionPerCall &&
        "There is no pool with connectionPerCall. Remove one of the two.",
    ],
    [
      "connectionLimit",
      settings.replicas !== undefined &&
        "With replicas, Node would keep offering a connection to replicas that are full. Remove this or replicas.",
    ],
    [
      "addressCap",
      settings.nginx && "Every connection would come from NGINX's address. Remove one of the two.",
    ],
    [
      "acme",
      !tls?.redirectPort &&
        "The authority checks each name over plain HTTP. Set tls.redirectPort to the port that it calls, usually 80.",
    ],
    [
      "acme",
      (tls?.certificates !== undefined || tls?.mutual) &&
        "tls.certificates and tls.mutual bring certificates of their own. Remove them or acme.",
    ],
    [
      "acme",
      settings.replicas !== undefined &&
        "A challenge could reach a replica that did not order it. Remove this or replicas.",
    ],
    ["tracePercent", settings.tracing === false && "Tracing is off. Remove one of the two."],
    [
      "nginx",
      (tls || protocol === "http2") &&
        "The shipped configuration speaks plain HTTP/1.1. Remove tls and protocol.",
    ],
    [
      "push",
      (settings.replicas ?? 1) > 1 &&
        "Each replica would have its own events. Remove one of the two.",
    ],
    [
      "rateLimit",
      rateLimit?.redisUrl !== undefined &&
        !rateLimit.shared &&
        "redisUrl is used only for shared buckets. Add shared.",
    ],
  ];
}

/** How the built-in target and its origin behave. Every pattern is off unless it is named. */
export const builtinSettings = eachSetting.superRefine((settings, context) => {
  for (const [key, message] of conflictsIn(settings)) {
    if (message && settings[key as keyof BuiltinSettings])
      context.addIssue({ code: "custom", path: [key], message });
  }
});
