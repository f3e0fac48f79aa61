// When to try again: a few times for a call, and for a length of time during an upload.
import { ProblemError, TransportError } from "./errors.js";
import { sleep } from "./time.js";

const FIRST_BACKOFF_SECONDS = 0.25;
const LONGEST_WAIT_SECONDS = 60;
const LONGEST_OUTAGE_BACKOFF_SECONDS = 8;

export interface Retries {
  maxRetries: number;
  /** Whether a second try is harmless when the first may have been carried out. */
  repeatable: boolean;
  signal?: AbortSignal;
}

/** Tries until it succeeds, or until another try would be useless or unsafe. */
export async function retry<T>(attempt: () => Promise<T>, { maxRetries, repeatable, signal }: Retries): Promise<T> {
  for (let retries = 0; ; retries++) {
    try {
      return await attempt();
    } catch (error) {
      const wait = retryAfter(error) ?? backoff(retries);
      if (!mayRetry(error, repeatable) || retries >= maxRetries || wait > LONGEST_WAIT_SECONDS) throw error;
      await sleep(wait, signal);
    }
  }
}

/** Waits out failures, until they have gone on for `seconds` with no progress between them. */
export class Patience {
  #deadline: number | undefined;
  #retries = 0;

  constructor(
    readonly seconds: number,
    readonly signal?: AbortSignal,
  ) {}

  renew(): void {
    this.#deadline = undefined;
    this.#retries = 0;
  }

  /** Sleeps until the next try, or throws `error` if there is to be none. */
  async wait(error: unknown): Promise<void> {
    const now = performance.now() / 1000;
    this.#deadline ??= now + this.seconds;
    const [left, asked] = [this.#deadline - now, retryAfter(error) ?? 0];
    if (asked >= left) throw error;
    // Clients that one outage cut off should not all come back at once.
    const wait = Math.min(backoff(this.#retries++), LONGEST_OUTAGE_BACKOFF_SECONDS) * (1 - Math.random() / 2);
    await sleep(Math.min(Math.max(asked, wait), left), this.signal);
  }

  /** For what is harmless to repeat. */
  async retry<T>(attempt: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        if (!mayPass(error)) throw error;
        await this.wait(error);
      }
    }
  }
}

export function mayPass(error: unknown): boolean {
  if (!(error instanceof ProblemError)) return error instanceof TransportError;
  const isOutage = error.status >= 500 && ![501, 505, 507].includes(error.status);
  return isOutage || [408, 423, 429].includes(error.status) || error.code === "incomplete_body";
}

function mayRetry(error: unknown, repeatable: boolean): boolean {
  if (error instanceof ProblemError) {
    return [429, 503].includes(error.status) || (repeatable && [502, 504].includes(error.status));
  }
  if (!(error instanceof TransportError)) return false;
  // Node says when nothing was sent. A browser does not.
  return repeatable || (error.cause as { cause?: { code?: string } } | undefined)?.cause?.code === "ECONNREFUSED";
}

function backoff(retries: number): number {
  return FIRST_BACKOFF_SECONDS * 2 ** Math.min(retries, 7);
}

function retryAfter(error: unknown): number | undefined {
  return error instanceof ProblemError ? error.retryAfter : undefined;
}
