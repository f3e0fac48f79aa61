// Where the visitor is, kept in the URL's fragment so that Back, a reload and a copied address lead there.
import { type Child, element } from "./dom";

type Key = "view" | "folder" | "search" | "sort" | "file" | "page" | "at" | "layers" | "compare";

/** Their values hold no punctuation, so any is what a mail program stuck to the address. */
const PLAIN_KEYS: Key[] = ["view", "sort", "file"];

/** An empty value removes its key. */
export type Changes = Partial<Record<Key, string>>;

/** The page marks each entry of the history that it has seen, so one without a mark is an address that was typed. */
export const isTyped = () => history.state === null;
const claim = () => isTyped() && history.replaceState({}, "");

const listeners: (() => void)[] = [];
const announce = () => listeners.forEach((listener) => listener());
addEventListener("popstate", () => {
  announce();
  claim();
});
claim();

export function onMove(listener: () => void): void {
  listeners.push(listener);
}

export function place(key: Key): string {
  const value = new URLSearchParams(location.hash.slice(1)).get(key) ?? "";
  return PLAIN_KEYS.includes(key) ? value.replace(/[^\w-].*/, "") : value;
}

function address(changes: Changes): string {
  const parts = new URLSearchParams(location.hash.slice(1));
  for (const [key, value] of Object.entries(changes)) {
    if (value) parts.set(key, value);
    else parts.delete(key);
  }
  const fragment = String(parts).replace(/%2F|%2C|%3A/g, decodeURIComponent);
  return location.pathname + location.search + (fragment && `#${fragment}`);
}

/** Records a change that is on the screen already, and that Back should not step through. */
export function record(changes: Changes): void {
  try {
    history.replaceState(history.state, "", address(changes));
  } catch {
    // Safari refuses when this is done very often. The next change records the place.
  }
}

export function go(changes: Changes, { replace = false } = {}): void {
  if (replace) record(changes);
  else if (address(changes) !== address({})) history.pushState({ step: Object.keys(changes) }, "", address(changes));
  announce();
}

/** Undoes the step that set `key`, so that Back does not return to what was just closed. */
export function leave(key: Key, changes: Changes): void {
  if (history.state?.step?.includes(key)) history.back();
  else go(changes, { replace: true });
}

export function linkTo(changes: Changes, ...content: Child[]): HTMLAnchorElement {
  const onclick = (event: MouseEvent) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(changes);
  };
  return element("a", { href: address(changes), onclick }, ...content);
}
