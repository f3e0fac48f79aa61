// The place is in the URL's fragment, so the server has one route for all of it.
import { Store } from "./store";

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

const read = (): string[] => location.hash.split("/").slice(1).map(decoded);

export const route = new Store(read());

addEventListener("hashchange", () => route.set(read()));

export function href(...segments: string[]): string {
  return `#/${segments.map(encodeURIComponent).join("/")}`;
}

/** Leaves no way back to the current place. */
export function replaceWith(...segments: string[]): void {
  history.replaceState(null, "", href(...segments));
  route.set(read());
}
