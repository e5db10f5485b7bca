const MAX_LENGTH = 120;

/** A name in an explanation. Reports show what stands between backticks as code. */
export function quoted(name: string): string {
  const line = name.replaceAll("`", "'").replace(/\s+/g, " ");
  const half = MAX_LENGTH / 2;
  return `\`${line.length > MAX_LENGTH ? `${line.slice(0, half)}…${line.slice(-half)}` : line}\``;
}
