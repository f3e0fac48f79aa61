// Failures in words. The server gives its causes in English only.
import type { VNode } from "preact";
import { FileChangedError, TransportError } from "../../sdks/typescript/src";
import { ProblemError } from "./api";
import { words } from "./words";

/** Input that the console itself refuses, in the reader's language. */
export class Mistake extends Error {}

function causeOf({ detail }: ProblemError): string {
  if (typeof detail === "string") return detail;
  const field = (path: (string | number)[]) => path.slice(1).join(".").replaceAll("_", " ");
  return detail.map(({ loc, msg }) => (loc.length > 1 ? `${field(loc)}: ${msg}` : msg)).join("; ");
}

function explain(failure: unknown): [sentence: string, cause?: string] {
  if (failure instanceof Mistake) return [failure.message];
  if (failure instanceof FileChangedError) return [words.fileChanged];
  if (failure instanceof TransportError || failure instanceof TypeError) return [words.unreachable];
  if (!(failure instanceof ProblemError)) return [words.didNotWork, String(failure)];
  if (failure.code === "invalid_sign_in") return [words.signInRefused];
  if (failure.status === 404) return [words.notFound];
  if (failure.status === 429) {
    const seconds = Math.ceil(failure.retryAfter || 60);
    return [words.tooManyRequests(seconds < 120 ? words.seconds(seconds) : words.minutes(Math.ceil(seconds / 60)))];
  }
  if (failure.status >= 500 && failure.status !== 507) return [words.serverBusy];
  return [failure.status === 403 ? words.notAllowed : words.didNotWork, causeOf(failure)];
}

export function Why({ failure }: { failure: unknown }): VNode {
  const [sentence, cause] = explain(failure);
  return (
    <>
      {sentence} {cause && <span lang="en">{cause}</span>}
    </>
  );
}
