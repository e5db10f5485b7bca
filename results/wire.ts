import { mergeHistograms, sumByName } from "./counts.js";
import { Histogram } from "./histogram.js";
import type { WireCounts, WireFigures } from "./result.js";

export function mergeWireCounts(parts: readonly WireCounts[]): WireCounts {
  return {
    ...sumByName(parts, [
      "connections",
      "bytesSent",
      "bytesReceived",
      "refusedStreams",
      "waitedForStream",
    ]),
    histograms: {
      connect: mergeHistograms(parts.map((part) => part.histograms.connect)),
      tls: mergeHistograms(parts.map((part) => part.histograms.tls)),
    },
  };
}

/** Null when no connection was seen, as with an engine that hides its sockets. */
export function toWireFigures(parts: readonly (WireCounts | null)[]): WireFigures | null {
  const counts = mergeWireCounts(parts.filter((part) => part !== null));
  if (counts.connections === 0) return null;
  return {
    ...counts,
    connectMs: Histogram.summaryOf(counts.histograms.connect),
    tlsMs: Histogram.summaryOf(counts.histograms.tls),
  };
}
