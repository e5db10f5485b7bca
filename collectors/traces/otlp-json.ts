import * as z from "zod";
import { type ReceivedSpan, STATUS_CODE_ERROR } from "./span.js";

const MAX_NAME_LENGTH = 120;
const MAX_LINKS = 8;
/** Today's names and the older ones, the most telling first. */
const OUTCOME_ATTRIBUTES = [
  "http.response.status_code",
  "http.status_code",
  "rpc.response.status_code",
  "rpc.grpc.status_code",
  "error.type",
];

const attributes = z
  .array(z.object({ key: z.string(), value: z.record(z.string(), z.unknown()).optional() }))
  .default([]);
const hexId = (digits: number): z.ZodString =>
  z
    .string()
    .regex(new RegExp(`^[0-9a-fA-F]{${digits}}$`))
    .toLowerCase();
/** OTLP's JSON allows a 64-bit integer as a string or a number. */
const nanoseconds = z.union([z.string().regex(/^\d{1,20}$/), z.number().nonnegative()]);

const span = z.object({
  traceId: hexId(32),
  spanId: hexId(16),
  parentSpanId: z.union([hexId(16), z.literal("")]).nullish(),
  name: z.string().default(""),
  kind: z.number().catch(0),
  startTimeUnixNano: nanoseconds,
  endTimeUnixNano: nanoseconds,
  attributes,
  links: z.array(z.object({ traceId: hexId(32), spanId: hexId(16) })).catch([]),
  status: z.object({ code: z.number().optional() }).nullish(),
});

const exportRequest = z.object({
  resourceSpans: z
    .array(
      z.object({
        resource: z.object({ attributes }).nullish(),
        scopeSpans: z.array(z.object({ spans: z.array(span).default([]) })).default([]),
      }),
    )
    .default([]),
});

/** Between words, since the start of a secret would not be recognised and scrubbed. */
function shortened(text: string): string {
  if (text.length <= MAX_NAME_LENGTH) return text;
  const start = text.slice(0, MAX_NAME_LENGTH).replace(/[^\s/?&='"(,]*$/, "");
  // A copy, as a slice would keep all of the text in memory.
  return Buffer.from(`${start}…`).toString();
}

function attributeText(all: z.infer<typeof attributes> | undefined, name: string): string | null {
  const value = all?.find(({ key }) => key === name)?.value;
  const scalar = value?.stringValue ?? value?.intValue;
  return scalar === undefined ? null : shortened(String(scalar));
}

/**
 * Throws on what is not a trace export in OTLP's JSON form. Of the attributes only the outcome is kept: URLs,
 * headers and statements can hold secrets.
 */
export function spansIn(json: unknown): ReceivedSpan[] {
  return exportRequest.parse(json).resourceSpans.flatMap(({ resource, scopeSpans }) => {
    const service = attributeText(resource?.attributes, "service.name") ?? "unknown service";
    return scopeSpans
      .flatMap(({ spans }) => spans)
      .map((each) => {
        const startEpochMs = Number(each.startTimeUnixNano) / 1e6;
        return {
          traceId: each.traceId,
          spanId: each.spanId,
          parentSpanId: each.parentSpanId || null,
          service,
          name: shortened(each.name),
          kind: each.kind,
          startEpochMs,
          durationMs: Math.max(0, Number(each.endTimeUnixNano) / 1e6 - startEpochMs),
          failed: each.status?.code === STATUS_CODE_ERROR,
          outcome:
            OUTCOME_ATTRIBUTES.map((name) => attributeText(each.attributes, name)).find(Boolean) ??
            null,
          links: each.links.slice(0, MAX_LINKS),
        };
      });
  });
}
