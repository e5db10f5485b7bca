// How acme-client reaches the authority, and what a failure to do so means.
import acme from "acme-client";

const REQUEST_TIMEOUT_MS = 10_000;
const LARGEST_ANSWER_BYTES = 1_000_000;

/** An error whose message is complete: it has the cause and what to do. */
export class AuthorityError extends Error {
  constructor(
    message: string,
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}

/** The authority's own words, on one line and without control characters. */
export const quote = (text: unknown): string =>
  JSON.stringify(
    String(text)
      .replace(/\p{Cc}+/gu, " ")
      .slice(0, 400),
  );

function explainNoAnswer({ code = "", message }: NodeJS.ErrnoException, url: string): string {
  if (/SELF_SIGNED|UNABLE_TO_/.test(code))
    return `The certificate of ${url} is not trusted (${message}). For a private authority, set NODE_EXTRA_CA_CERTS to the file of the CA that signed it.`;
  return `${url} cannot be reached (${message.trim() || code}). Check acme.directoryUrl, and that the authority is running.`;
}

function retryAfterMs(header: unknown): number {
  const text = String(header);
  return (/^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - Date.now()) || 0;
}

/** The library has one HTTP client for the process, so only the latest of these may be in use. */
export function connectAuthority(
  directoryUrl: string,
  accountKey: string,
  signal: AbortSignal,
): acme.Client {
  const { defaults, interceptors } = acme.axios;
  // Its own retries would take 75 s over a closed port, and then lose the cause.
  interceptors.request.clear();
  interceptors.response.clear();
  Object.assign(defaults, {
    signal,
    timeout: REQUEST_TIMEOUT_MS,
    maxContentLength: LARGEST_ANSWER_BYTES,
  });
  interceptors.response.use(
    (response) => {
      const { status, headers, data, config } = response;
      if (status === 429 || status >= 500)
        throw new AuthorityError(
          `${config.url} answered ${status}${data?.detail ? `: ${quote(data.detail)}` : ""}. Try again later.`,
          retryAfterMs(headers["retry-after"]),
        );
      if (config.url === directoryUrl && !data?.newOrder)
        throw new AuthorityError(
          `${directoryUrl} answered ${status}, but not with an ACME directory. Check acme.directoryUrl.`,
        );
      return response;
    },
    (error) => {
      throw new AuthorityError(explainNoAnswer(error, error.config?.url ?? directoryUrl));
    },
  );
  return new acme.Client({ directoryUrl, accountKey });
}
