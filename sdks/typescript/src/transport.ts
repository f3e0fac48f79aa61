import { type FieldError, ProblemError, TransportError } from "./errors.js";

const FIRST_BACKOFF_SECONDS = 0.25;
const LONGEST_WAIT_SECONDS = 60;

export interface Answer {
  headers: Headers;
  body: Uint8Array<ArrayBuffer>;
}

export interface Retries {
  maxRetries: number;
  /** Whether a second try is harmless when the first may have been carried out. */
  repeatable: boolean;
}

/** Sends a request until it succeeds, or until another try would be useless or unsafe. */
export async function send(url: string, init: RequestInit, { maxRetries, repeatable }: Retries): Promise<Answer> {
  for (let retries = 0; ; retries++) {
    const outcome = await attempt(url, init);
    if (!(outcome instanceof Error)) return outcome;
    const retryAfter = outcome instanceof ProblemError ? outcome.retryAfter : undefined;
    const wait = retryAfter ?? FIRST_BACKOFF_SECONDS * 2 ** Math.min(retries, 7);
    if (!mayRetry(outcome, repeatable) || retries >= maxRetries || wait > LONGEST_WAIT_SECONDS) throw outcome;
    await sleep(wait, init.signal);
  }
}

export function parseJson(body: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(body));
  } catch {
    return undefined;
  }
}

async function attempt(url: string, init: RequestInit): Promise<Answer | ProblemError | TransportError> {
  try {
    // A redirect would carry a password in the body to wherever it points.
    const response = await fetch(url, { redirect: "manual", ...init });
    const answer = { headers: response.headers, body: new Uint8Array(await response.arrayBuffer()) };
    return response.ok ? answer : readProblem(response.status, answer);
  } catch (cause) {
    init.signal?.throwIfAborted();
    // The rest of the URL may hold a secret.
    return new TransportError(`No answer from ${url.split("/", 3).join("/")}`, { cause });
  }
}

function mayRetry(error: ProblemError | TransportError, repeatable: boolean): boolean {
  if (error instanceof ProblemError) {
    return [429, 503].includes(error.status) || (repeatable && [502, 504].includes(error.status));
  }
  // Node says when nothing was sent. A browser does not.
  return repeatable || (error.cause as { cause?: { code?: string } } | undefined)?.cause?.code === "ECONNREFUSED";
}

function readProblem(status: number, { headers, body }: Answer): ProblemError {
  const { code, detail } = (parseJson(body) ?? {}) as { code?: string; detail?: string | FieldError[] };
  const retryAfter = secondsUntil(headers.get("Retry-After") ?? "");
  const requestId = headers.get("X-Request-Id") ?? undefined;
  return code && detail
    ? new ProblemError(status, code, detail, retryAfter, requestId)
    : new ProblemError(status, "http_error", `The server answered ${status}`, retryAfter, requestId);
}

function secondsUntil(retryAfter: string): number | undefined {
  const seconds = /^\d+$/.test(retryAfter) ? Number(retryAfter) : (Date.parse(retryAfter) - Date.now()) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

async function sleep(seconds: number, signal?: AbortSignal | null): Promise<void> {
  signal?.throwIfAborted();
  await new Promise<void>((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, seconds * 1000);
    signal?.addEventListener("abort", wake);
  });
  signal?.throwIfAborted();
}
