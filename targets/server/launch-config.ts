import type { BuiltinSettings } from "../settings.js";

/** Holds the config as JSON. A command-line argument would show its secrets to every user of the machine. */
export const CONFIG_VARIABLE = "PROOFLOAD_SERVER_CONFIG";

/** What the launcher passes to a built-in server. A port of 0 means any free port. */
export type ServerConfig = {
  settings: BuiltinSettings;
  host: string;
  port: number;
  adminHost: string;
  adminPort: number;
} & ({ role: "origin" | "cache" } | TargetConfig);

interface TargetConfig {
  role: "target";
  originUrl: string;
  cacheUrl?: string;
  folder: string;
  /** A Unix socket, in place of the port. */
  socketPath?: string;
}
