import { closeSync, openSync } from "node:fs";
import { devNull } from "node:os";

export const OUT_OF_DESCRIPTORS = ["EMFILE", "ENFILE"];

/**
 * The error's code, if this process cannot open so many more descriptors. Node drops the connections
 * that it has no descriptor for and reports nothing, which would look like a fault of the service.
 */
export function descriptorShortage(count: number): string | undefined {
  const opened: number[] = [];
  try {
    while (opened.length < count) opened.push(openSync(devNull, "r"));
    return undefined;
  } catch (error) {
    return OUT_OF_DESCRIPTORS.find((code) => code === (error as NodeJS.ErrnoException).code);
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}
