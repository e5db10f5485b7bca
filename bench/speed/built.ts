/** A module that the package does not export. The benchmarks are type-checked before it is built. */
export const built = (file: string): string =>
  new URL(`../../../dist/${file}`, import.meta.url).href;
