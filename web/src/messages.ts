// Failures in words for someone who has never heard of Postern.
import { Refusal } from "./api";
import { type Child, element } from "./dom";
import { words } from "./words";

function wait({ retryAfterSeconds }: Refusal): string {
  const seconds = retryAfterSeconds > 0 ? retryAfterSeconds : 60;
  return seconds < 120 ? words.seconds(seconds) : words.minutes(Math.ceil(seconds / 60));
}

/** The server gives its causes in English only, so they follow a sentence in the reader's language. */
export function withCause(sentence: string, cause: string): HTMLElement {
  return element("span", {}, sentence, " ", element("span", { lang: "en" }, cause));
}

export function whyNotOpened(failure: unknown): string {
  if (!(failure instanceof Refusal)) return words.unreachable;
  switch (failure.status) {
    case 401:
    case 413:
    case 422:
      return words.notOpened;
    case 402:
      return words.budgetUsedUp;
    case 404:
      return words.gone;
    case 429:
      return words.tooManyAttempts(wait(failure));
    default:
      return words.serverBusy;
  }
}

export function whyInterrupted(failure: unknown): Child {
  if (!(failure instanceof Refusal)) return words.unreachable;
  if (failure.code === "no_preview") return words.noPreview;
  if (failure.code === "browse_not_allowed") return words.notListed;
  if (failure.code === "not_shown") return words.notShown;
  switch (failure.status) {
    case 400:
    case 422:
      return withCause(words.cannotShow, failure.message);
    case 401:
      return words.accessEnded;
    case 403:
      return words.downloadRefused;
    case 429:
      return words.tooManyRequests(wait(failure));
    default:
      return whyNotOpened(failure);
  }
}
