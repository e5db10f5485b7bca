import type { LoadPlan, RequestStreamPlan, Share } from "../plan.js";

/** The first shares take what does not divide evenly. */
function portion(total: number, { index, of }: Share): number {
  return Math.floor(total / of) + (index < total % of ? 1 : 0);
}

/** Undefined when the stream has too few connections or arrivals to reach this share. */
function shareOfStream(
  stream: RequestStreamPlan,
  { index, of }: Share,
): RequestStreamPlan | undefined {
  const { arrivals, http2Streams = 1 } = stream;
  const count = arrivals.kind === "herd" ? arrivals.size : arrivals.count;
  const share = { index, of: Math.min(of, stream.connections, count ?? of) };
  if (index >= share.of) return undefined;
  const connections = portion(stream.connections, share);
  if (arrivals.kind === "open") {
    const ownShare = { ...share, allConnections: stream.connections };
    return { ...stream, connections, arrivals: { ...arrivals, share: ownShare } };
  }
  if (arrivals.kind === "closed") {
    // By connections, or a thread that has fewer would run on alone and lower the throughput.
    const ownCount =
      count &&
      Math.floor(count / stream.connections) * connections +
        portion(count % stream.connections, share);
    return { ...stream, connections, arrivals: { ...arrivals, count: ownCount } };
  }
  // A herd is dealt out by whole connections, so that it opens no more than were asked for.
  const before =
    index * Math.floor(stream.connections / share.of) +
    Math.min(index, stream.connections % share.of);
  const size = Math.min(connections * http2Streams, arrivals.size - before * http2Streams);
  return { ...stream, connections, arrivals: { ...arrivals, size } };
}

/** At most that many plans, which together send exactly what the one would. */
export function splitPlan(plan: LoadPlan, parts: number): LoadPlan[] {
  const plans = Array.from({ length: parts }, (_, index) => ({
    ...plan,
    streams: plan.streams.flatMap((stream) => shareOfStream(stream, { index, of: parts }) ?? []),
    // They cost little, and their peak can be counted exactly only in one place.
    slowStreams: index === 0 ? plan.slowStreams : [],
  })).filter(({ streams }, index) => index === 0 || streams.length > 0);
  const mostPerSecond = plan.tracing.mostPerSecond / plans.length;
  return plans.map((each) => ({ ...each, tracing: { ...plan.tracing, mostPerSecond } }));
}
