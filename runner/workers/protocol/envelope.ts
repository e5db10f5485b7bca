// A frame as an entry of a Redis stream.
import type { Frame } from "./reliable-link.js";

export interface Envelope extends Frame {
  /** The token of the worker that it is from or for. */
  token: string;
  /** How often its sender has lost its connection to Redis in this run. */
  breaks: number;
}

const COUNTS = ["sequence", "attempt", "received", "failedAttempt", "breaks"] as const;

export function toFields(envelope: Envelope): string[] {
  const { token, isSignal, body } = envelope;
  const header = [Number(isSignal), ...COUNTS.map((name) => envelope[name])];
  return ["token", token, "header", header.join(" "), "body", body];
}

/** Undefined for an entry that proofload did not write. */
export function fromFields(fields: readonly string[]): Envelope | undefined {
  const [, token = "", , header = "", , body = ""] = fields;
  if (!/^[01]( \d{1,15}){5}$/.test(header)) return undefined;
  const [signal, sequence = 0, attempt = 0, received = 0, failedAttempt = 0, breaks = 0] = header
    .split(" ")
    .map(Number);
  const isSignal = signal === 1;
  return { token, isSignal, sequence, attempt, received, failedAttempt, breaks, body };
}
