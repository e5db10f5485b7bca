export { renderHtml } from "./reports/html/render.js";
export { renderTerminal } from "./reports/terminal.js";
export { InputError } from "./results/input-error.js";
export type { Progress } from "./results/progress.js";
export type { Result, Variant } from "./results/result.js";
export { readResult, writeResult } from "./results/store.js";
export { type LoadedScenario, type LoadOptions, loadScenario } from "./runner/load-scenario.js";
export { type RunOptions, runScenario } from "./runner/run-scenario.js";
