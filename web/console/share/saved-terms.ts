// The terms of links that are not made yet, kept in the browser so that a reload does not drop a restriction.
import { slot } from "../storage";
import type { Terms } from "./terms";

/** Every term but the password, so a term that is added later is kept without a change here. */
export type SavedTerms = Omit<Terms, "password">;

interface SavedDraft {
  /** Names what is being shared. */
  key: string;
  /** Null if the browser had no room for them. */
  terms: SavedTerms | null;
}

const MOST_DRAFTS = 10;

const drafts = slot<SavedDraft[]>("drafts");

const othersThan = (key: string): SavedDraft[] => (drafts.read() ?? []).filter((draft) => draft.key !== key);

export const savedDraft = (key: string): SavedDraft | undefined => drafts.read()?.find((draft) => draft.key === key);

export function saveTerms(key: string, terms: Terms): void {
  const saved: SavedTerms & { password?: string } = { ...terms };
  delete saved.password;
  const others = othersThan(key).slice(0, MOST_DRAFTS - 1);
  if (drafts.write([{ key, terms: saved }, ...others])) return;
  // Older terms must not come back as if they were the latest.
  if (!drafts.write([{ key, terms: null }, ...others])) drafts.write(null);
}

export function forgetTerms(key: string): void {
  drafts.write(othersThan(key));
}
