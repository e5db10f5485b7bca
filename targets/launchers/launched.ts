import type { ProcessTree } from "../../collectors/process-tree.js";

export interface LastOutput {
  text: string;
  hasCrashed: boolean;
}

/** A server that is up and can be measured. */
export interface Launched {
  url: string;
  /** The `/metrics` endpoints that come with it, by name. */
  metricsUrls: Record<string, string>;
  /** Each leads a process group. A command's `tree` also follows its daemons. */
  processes: { name: string; pid: number; tree?: ProcessTree }[];
  /** The process that takes signals. */
  main?: {
    signal(name: NodeJS.Signals): void;
    /** Its end is then no crash. Resolves once it and its children have gone. */
    expectEnd(): Promise<void>;
  };
  /** What a client needs for certificates that were made for this launch. */
  tls?: { caPem: string; certPem: string; keyPem: string };
  /** Resolves, with what happened, if one of its processes ends before it is stopped. */
  crashed: Promise<TargetError>;
  /** The end of what it has printed, without the scenario's secrets if it was given a log. */
  lastOutput?(): LastOutput;
  stop(): Promise<void>;
}

/** A server that did not start or did not stay up. The message ends with its last output. */
export class TargetError extends Error {
  override readonly name = "TargetError";
}
