/** A fault, a command or a burst, at the time when it happened. */
export interface Disturbance {
  label: string;
  startMs: number;
  endMs: number;
  /** The one that a fault strikes. */
  dependency?: string;
}

/** Disturbances that are judged together. */
export interface Episode extends Omit<Disturbance, "dependency"> {
  /** Undefined if it has a command or a burst, which may strike anything. */
  dependencies: string[] | undefined;
}

/** In less time no recovery can be seen. */
export const LEAST_WATCH_MS = 2000;
const MOST_LABELS = 3;

function join(parts: readonly Disturbance[]): Episode {
  const labels = [...new Set(parts.map(({ label }) => label))];
  const more = labels.length - MOST_LABELS;
  const struck = parts.flatMap(({ dependency }) => dependency ?? []);
  return {
    label: [...labels.slice(0, MOST_LABELS), ...(more > 0 ? [`${more} more`] : [])].join(" + "),
    startMs: Math.min(...parts.map(({ startMs }) => startMs)),
    endMs: Math.max(...parts.map(({ endMs }) => endMs)),
    dependencies: struck.length === parts.length ? [...new Set(struck)] : undefined,
  };
}

export function episodesOf(disturbances: readonly Disturbance[]): Episode[] {
  const groups: Disturbance[][] = [];
  for (const each of disturbances.toSorted((a, b) => a.startMs - b.startMs)) {
    const last = groups.at(-1);
    if (last?.some(({ endMs }) => each.startMs < endMs + LEAST_WATCH_MS)) last.push(each);
    else groups.push([each]);
  }
  return groups.map(join);
}
