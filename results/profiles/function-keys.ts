import type { CpuProfile, Frame } from "../schema/result.js";

/** The same function has the same key in every profile. */
export type FunctionKey = (frame: Frame) => string;

const baseName = (file: string): string => file.slice(file.lastIndexOf("/") + 1);

/** From the loosest to the strictest. None has the line, which any edit above the function moves. */
const KEYS: FunctionKey[] = [
  ({ name, isOwn }) => `${isOwn} ${name}`,
  ({ name, file, isOwn }) => `${isOwn} ${name}\n${baseName(file)}`,
  ({ name, file, isOwn }) => `${isOwn} ${name}\n\n${file}`,
];

/**
 * Two versions may keep a function in different files, such as v1/server.js and v2/server.js. So its
 * key holds only as much of the path as it takes to tell the functions of one profile apart.
 */
export function functionKeyOf(profiles: readonly Pick<CpuProfile, "frames">[]): FunctionKey {
  const ambiguous = new Set<string>();
  for (const { frames } of profiles) {
    const fileByKey = new Map<string, string>();
    for (const frame of frames) {
      for (const key of KEYS.map((keyOf) => keyOf(frame))) {
        if ((fileByKey.get(key) ?? frame.file) !== frame.file) ambiguous.add(key);
        fileByKey.set(key, frame.file);
      }
    }
  }
  return (frame) => KEYS.map((keyOf) => keyOf(frame)).find((key) => !ambiguous.has(key)) as string;
}
