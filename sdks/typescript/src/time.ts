// Waits that a signal can end.
import { TransportError } from "./errors.js";

/** A longer timer fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export async function sleep(seconds: number, signal?: AbortSignal): Promise<void> {
  signal?.throwIfAborted();
  await new Promise<void>((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, Math.min(seconds * 1000, LONGEST_TIMER_MS));
    signal?.addEventListener("abort", wake);
  });
  signal?.throwIfAborted();
}

/** A signal for one request, which aborts with the caller's, or when nothing has moved for `seconds`. */
export class Watchdog {
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  readonly #follow = (): void => this.abort(this.outer?.reason);
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    readonly seconds: number,
    readonly outer?: AbortSignal,
  ) {
    outer?.throwIfAborted();
    outer?.addEventListener("abort", this.#follow);
    this.feed();
  }

  feed(): void {
    this.pause();
    if (this.signal.aborted) return;
    const stall = (): void => this.abort(new TransportError(`The connection was silent for ${this.seconds} s`));
    this.#timer = setTimeout(stall, Math.min(this.seconds * 1000, LONGEST_TIMER_MS));
  }

  pause(): void {
    clearTimeout(this.#timer);
  }

  /** Ends the request, if it is still under way, and the watch. */
  abort(reason?: unknown): void {
    this.pause();
    this.outer?.removeEventListener("abort", this.#follow);
    this.#controller.abort(reason);
  }
}

export async function watch<T>(
  seconds: number,
  signal: AbortSignal | undefined,
  work: (watchdog: Watchdog) => Promise<T>,
): Promise<T> {
  const watchdog = new Watchdog(seconds, signal);
  try {
    return await work(watchdog);
  } finally {
    watchdog.abort();
  }
}
