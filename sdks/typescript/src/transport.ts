// One request and its answer.
import { type FieldError, PosternError, ProblemError, TransportError } from "./errors.js";
import { AUTHENTICATED, PUBLIC, RAW } from "./types.js";

/** The code of a refusal that did not come from Postern, or came without a body. */
export const HTTP_ERROR = "http_error";

export interface Answer {
  headers: Headers;
  body: Uint8Array<ArrayBuffer>;
}

export interface Call {
  url: string;
  init: RequestInit & { headers: Record<string, string> };
  /** Whether a second try is harmless when the first may have been carried out. */
  repeatable: boolean;
}

export class Connection {
  /** Until then, silence more likely means a wrong address than an outage. */
  hasAnswered = false;
  readonly #apiKey: string | undefined;

  constructor(
    readonly baseUrl: string,
    apiKey: string | undefined,
    readonly maxRetries: number,
    readonly timeout: number,
  ) {
    this.#apiKey = apiKey;
  }

  operation(id: string, body: object, idempotencyKey?: string): Call {
    const headers: Record<string, string> = { "Content-Type": "application/json" };
    if (this.#apiKey && !PUBLIC.has(id)) {
      headers["Authorization"] = `Bearer ${this.#apiKey}`;
      headers["Idempotency-Key"] = idempotencyKey ?? randomKey();
    }
    return {
      url: `${this.baseUrl}/v1/op/${encodeURIComponent(id)}`,
      init: { method: "POST", headers, body: JSON.stringify(body) },
      // A public operation ignores the idempotency key, and an unknown one may be public.
      repeatable: Boolean(this.#apiKey) && AUTHENTICATED.has(id),
    };
  }

  /** Sends a request once, and throws unless it succeeds. */
  async attempt(url: string, init: RequestInit, signal?: AbortSignal): Promise<Answer> {
    const response = await this.open(url, init, signal);
    return this.guard(readAnswer(response), signal);
  }

  /** The same, but leaves the body of a success unread. */
  async open(url: string, init: RequestInit, signal?: AbortSignal): Promise<Response> {
    // A redirect would carry a password in the body to wherever it points.
    const response = await this.guard(fetch(url, { redirect: "manual", ...init, signal }), signal);
    if (!response.ok) throw readProblem(response.status, await this.guard(readAnswer(response), signal));
    this.hasAnswered = true;
    return response;
  }

  /** Turns a failure of the network into a `TransportError`. */
  async guard<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
    try {
      return await work;
    } catch (cause) {
      signal?.throwIfAborted();
      // The rest of the URL may hold a secret.
      throw new TransportError(`No answer from ${this.baseUrl.split("/", 3).join("/")}`, { cause });
    }
  }
}

export function decode(id: string, { headers, body }: Answer): unknown {
  // A download can be a JSON file, so the media type alone does not tell.
  const looksRaw = headers.has("Content-Disposition") || !headers.get("Content-Type")?.startsWith("application/json");
  if (PUBLIC.has(id) || AUTHENTICATED.has(id) ? RAW.has(id) : looksRaw) return body;
  const json = parseJson(body);
  if (json === undefined) throw new PosternError(`The answer to ${id} is not JSON. Is baseUrl a Postern server?`);
  return json;
}

export function readProblem(status: number, { headers, body }: Answer): ProblemError {
  const { code, detail } = (parseJson(body) ?? {}) as { code?: string; detail?: string | FieldError[] };
  const retryAfter = secondsUntil(headers.get("Retry-After") ?? "");
  const requestId = headers.get("X-Request-Id") ?? undefined;
  return code && detail
    ? new ProblemError(status, code, detail, retryAfter, requestId)
    : new ProblemError(status, HTTP_ERROR, `The server answered ${status}`, retryAfter, requestId);
}

async function readAnswer(response: Response): Promise<Answer> {
  return { headers: response.headers, body: new Uint8Array(await response.arrayBuffer()) };
}

function parseJson(body: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(body));
  } catch {
    return undefined;
  }
}

function secondsUntil(retryAfter: string): number | undefined {
  const seconds = /^\d+$/.test(retryAfter) ? Number(retryAfter) : (Date.parse(retryAfter) - Date.now()) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

/** `crypto.randomUUID` is missing on pages served over plain HTTP. */
function randomKey(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}
