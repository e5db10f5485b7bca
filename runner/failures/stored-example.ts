import { CUT_MARK } from "../../common/secrets/hide-values.js";
import { redactJsonFields } from "../../common/secrets/secret-fields.js";
import { type Header, isSecretHeader, redactHeader } from "../../common/secrets/secret-headers.js";
import type { RepeatedRequest, SampledFailure } from "../../results/schema/load-update.js";
import type { FailureExamples } from "../../results/schema/result.js";
import type { Redaction } from "../../scenarios/redaction.js";
import { curlLineOf } from "./curl-line.js";

export type StoredExample = FailureExamples["examples"][number];

const MOST_CHARACTERS = { body: 2000, cause: 500, header: 300, allHeaders: 2000 };

type Scrub = (text: string) => string;

function cut(text: string, mostCharacters: number): string {
  if (text.length <= mostCharacters) return text;
  return text.slice(0, mostCharacters).replace(/[\ud800-\udbff]$/, "") + CUT_MARK;
}

function scrubHeader(header: Header, scrub: Scrub): [string, string] {
  return [scrub(header[0]), scrub(isSecretHeader(header) ? redactHeader(header) : header[1])];
}

function storedHeaders(headers: readonly Header[], scrub: Scrub): [string, string][] {
  let room = MOST_CHARACTERS.allHeaders;
  return headers.flatMap((header): [string, string][] => {
    const [name = "", value = ""] = scrubHeader(header, scrub).map((text) =>
      cut(text, MOST_CHARACTERS.header),
    );
    if (name.length + value.length > room) return [];
    room -= name.length + value.length;
    return [[name, value]];
  });
}

/** Each part is scrubbed before it is quoted, since quoting would hide a secret from the scrubber. */
function scrubRequest(request: RepeatedRequest, scrub: Scrub): RepeatedRequest {
  const { options, method, origin, path, headers, body } = request;
  return {
    options: options.map(scrub),
    method,
    origin: scrub(origin),
    path: scrub(path),
    headers: headers.map((header) => scrubHeader(header, scrub)),
    body: body && scrub(body),
  };
}

/** As it may be stored: without the scenario's secrets, and only then cut to its size. */
export function toStoredExample(
  { atMs, status, headers, body, cause, received, traceId, repeat }: SampledFailure,
  round: number,
  { scrubBesidePlaceholders }: Pick<Redaction, "scrubBesidePlaceholders">,
): StoredExample {
  const scrub: Scrub = (text) => redactJsonFields(scrubBesidePlaceholders(text));
  return {
    round,
    atMs,
    status,
    headers: storedHeaders(headers, scrub),
    body: body && cut(scrub(body), MOST_CHARACTERS.body),
    cause: cause && cut(scrub(cause), MOST_CHARACTERS.cause),
    received: received && cut(scrub(received), MOST_CHARACTERS.cause),
    traceId,
    curl: repeat && curlLineOf(scrubRequest(repeat, scrub)),
  };
}
