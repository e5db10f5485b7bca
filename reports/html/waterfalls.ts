import { formatQuantity } from "../../common/quantities.js";
import { peak } from "../../results/aggregate/counts.js";
import type { Span } from "../../results/schema/result.js";
import type { VariantTraces } from "../model/section.js";
import { colorStyle, variantLabel } from "./figures.js";
import { html, type Markup } from "./markup.js";

const DEEPEST_INDENT = 6;

export const traceLink = (
  urlPrefix: string | null,
  traceId: string,
  words: string,
): Markup | false =>
  urlPrefix !== null && html`<a href="${urlPrefix}${encodeURIComponent(traceId)}">${words}</a>`;

function spanRows(spans: Span[], urlPrefix: string | null): Markup[] {
  // A server can go on working after its client has given up, so the root is not always the longest.
  const totalMs = peak(spans, (span) => span.startMs + span.durationMs) || 1;
  const percent = (durationMs: number): string =>
    ((100 * Math.max(0, durationMs)) / totalMs).toFixed(2);
  const depths = new Map<string | null, number>();
  return spans.map((span) => {
    const depth = (depths.get(span.parentSpanId) ?? -1) + 1;
    depths.set(span.spanId, depth);
    return html`<li class="${span.failed && "failed"}">
      <span class="span-name" style="--depth: ${Math.min(depth, DEEPEST_INDENT)}">
        <small>${span.service.replace(/^proofload-/, "")}</small> ${span.name}${span.failed && html` <em>${span.outcome ?? "error"}</em>`}
        ${span.links?.map(({ traceId }) => traceLink(urlPrefix, traceId, "linked trace"))}
      </span>
      <span class="track"><i style="margin-left: min(${percent(span.startMs)}%, 100% - 2px); width: ${percent(span.durationMs)}%"></i></span>
      <b>${formatQuantity(span.durationMs, "duration")}</b>
    </li>`;
  });
}

export function tracesFigure(variant: VariantTraces, urlPrefix: string | null): Markup {
  const { name, variantIndex, hasServerSpans } = variant;
  const waterfalls = variant.waterfalls.map(
    ({ traceId, summary, startsOpen, spans }) => html`<details ${startsOpen && "open"}>
      <summary>${summary} <code>${traceId}</code></summary>
      <ol class="waterfall">${spanRows(spans, urlPrefix)}</ol>
      ${traceLink(urlPrefix, traceId, "Open in Jaeger")}
    </details>`,
  );
  return html`<figure class="card traces" style="${colorStyle(variantIndex)}">
    <figcaption>${variantLabel(name, variantIndex)}</figcaption>
    ${!hasServerSpans && html`<p class="note">The server sent no spans to proofload. These requests carried a <code>traceparent</code> header, so you can look up their trace ids in your tracing backend. With <code>--jaeger</code>, proofload fetches the spans from Jaeger.</p>`}
    ${waterfalls}
  </figure>`;
}
