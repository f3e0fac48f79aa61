import { token } from "./api";

/** Where storage is blocked, as in a frame on another site, the page works on and only forgets on a reload. */
function slot(storage: () => Storage, key: string) {
  const attempt = <Result>(use: (storage: Storage) => Result): Result | null => {
    try {
      return use(storage());
    } catch {
      return null;
    }
  };
  return {
    read: () => attempt((it) => it.getItem(key)),
    keep: (value: string) => attempt((it) => it.setItem(key, value)),
    forget: () => attempt((it) => it.removeItem(key)),
  };
}

/** Kept for this tab, so that a reload spends no view. The password is never stored. */
export const savedGrant = slot(() => sessionStorage, `postern:grant:${token}`);

export const savedUnits = slot(() => localStorage, "postern:units");
