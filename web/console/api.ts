// The console reaches the server through the TypeScript SDK alone.
import { Client, type Operations, ProblemError } from "../../sdks/typescript/src";
import { hasEnded, session, setSession } from "./session";

export { ProblemError };

export type Input<Id extends keyof Operations> = Operations[Id]["input"];
export type Output<Id extends keyof Operations> = Operations[Id]["output"];
export type Link = Output<"share.link.update">;
export type Entry = Output<"library.get">;
export type Target = Pick<Input<"library.get">, "target_type" | "target_id">;

/** Whatever path a proxy puts before `/console/`. */
export const baseUrl = new URL("..", location.href).href.slice(0, -1);

export function targetOf({ target_type, id }: Pick<Entry, "target_type" | "id">): Target {
  return { target_type, target_id: id };
}

export async function op<Id extends keyof Operations>(
  id: Id,
  input: Input<Id>,
  signal?: AbortSignal,
): Promise<Output<Id>> {
  const apiKey = session.value?.token;
  try {
    // Few retries: someone is waiting, and can ask again.
    return (await new Client({ baseUrl, apiKey, maxRetries: 1 }).op<string>(id, input, { signal })) as Output<Id>;
  } catch (failure) {
    const isRefused = failure instanceof ProblemError && failure.status === 401 && id !== "sessions.create";
    if (isRefused && apiKey && apiKey === session.value?.token) {
      setSession(null);
      hasEnded.set(true);
    }
    throw failure;
  }
}

/** For `catch`: null in place of a 404. */
export function nullIfGone(failure: unknown): null {
  if (failure instanceof ProblemError && failure.status === 404) return null;
  throw failure;
}
