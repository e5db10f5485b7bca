import { ProfileError, type RawFrame, type SampledStack, type Samples } from "./samples.js";

/** py-spy starts each stack with its processes' command lines, which may hold anything. */
const PROCESSES = /^(?:process \d+:"(?:(?!\nprocess )[\s\S]){0,8000}?";)+/gm;
/** As py-spy and rbspy write a place: `handle (app.py:12)` and `handle - app.rb:12`. */
const PLACED = /^(.{1,500}?) (?:\((.{1,500}?)(?::(\d+))?\)|- (.{1,500}?):(\d+))$/;

function toFrame(text: string): RawFrame {
  const [, name = text, file, line, otherFile, otherLine] = PLACED.exec(text) ?? [];
  return {
    // async-profiler marks how a method was compiled, which changes as it runs.
    name: name.replace(/_\[[ij01]\]$/, ""),
    file: file ?? otherFile ?? "",
    line: Number(line ?? otherLine ?? 0),
  };
}

/** Reads lines like `main;handle;parse 12`. */
export function readCollapsed(text: string): Samples {
  const frames = new Map<string, RawFrame>();
  const frameOf = (name: string): RawFrame => {
    const frame = frames.get(name) ?? toFrame(name);
    frames.set(name, frame);
    return frame;
  };
  const stacks = text
    .replace(PROCESSES, "")
    .split(/\r\n?|\n/)
    .flatMap((line, index): SampledStack[] => {
      const row = line.trim();
      if (row === "" || row.startsWith("#")) return [];
      const gap = Math.max(row.lastIndexOf(" "), row.lastIndexOf("\t"));
      const count = row.slice(gap + 1);
      if (!/^\d{1,18}(\.\d+)?$/.test(count)) {
        throw new ProfileError(
          `It is neither pprof nor collapsed stacks: line ${index + 1} does not end in a count. Write lines like "main;handle;parse 12".`,
        );
      }
      const names = row.slice(0, Math.max(0, gap)).trim().split(";").filter(Boolean);
      return names.length > 0 ? [{ frames: names.map(frameOf), weight: Number(count) }] : [];
    });
  const sampleWeight = stacks.reduce((least, { weight }) => Math.min(least, weight || least), 1e18);
  return { stacks, isTimed: false, sampleWeight };
}
