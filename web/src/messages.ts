// Failures in words for someone who has never heard of Postern.
import { Refusal } from "./api";
import { count } from "./format";

function wait({ retryAfterSeconds: seconds }: Refusal): string {
  if (!(seconds > 0)) return "a minute";
  return seconds < 120 ? count(seconds, "second") : count(Math.ceil(seconds / 60), "minute");
}

export function whyNotOpened(failure: unknown): string {
  if (!(failure instanceof Refusal)) return "The server could not be reached. Check your connection and try again.";
  switch (failure.status) {
    case 401:
    case 413:
    case 422:
      return "This link did not open. The password may be wrong, or the link may have expired or been withdrawn.";
    case 404:
      return "What this link shared is no longer available.";
    case 429:
      return `Too many attempts. Try again in ${wait(failure)}.`;
    default:
      return "The server cannot answer right now. Try again in a moment.";
  }
}

export function whyInterrupted(failure: unknown): string {
  if (!(failure instanceof Refusal)) return whyNotOpened(failure);
  switch (failure.status) {
    case 400:
    case 422:
      return `This cannot be shown. ${failure.message}`;
    case 401:
      return "Your access has ended. Reload the page to enter the password again, or ask the sender for a new link.";
    case 403:
      return "This link has reached its download limit or no longer allows downloads. Ask the sender for a new one.";
    case 429:
      return `Too many requests. Try again in ${wait(failure)}.`;
    default:
      return whyNotOpened(failure);
  }
}
