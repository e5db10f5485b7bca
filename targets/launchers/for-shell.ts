const ADDRESS_VARIABLE = /\$(?:(PORT|\w+_(?:HOST|PORT))\b|\{(PORT|\w+_(?:HOST|PORT))\})/g;

/** Windows' cmd would pass `$PORT`, and a proxy's `$DB_HOST` and `$DB_PORT`, on as they stand. */
export function forShell(
  command: string,
  platform: NodeJS.Platform,
  env: NodeJS.ProcessEnv,
): string {
  if (platform !== "win32") return command;
  return command.replace(ADDRESS_VARIABLE, (whole, bare?: string, braced?: string) => {
    const name = bare ?? braced ?? "";
    return name in env ? `%${name}%` : whole;
  });
}
