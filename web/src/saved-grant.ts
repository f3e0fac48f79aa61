// The grant is kept for this tab, so that a reload spends no view. The password is never kept.
import { token } from "./api";

const KEY = `postern:grant:${token}`;

function withStorage<Result>(use: (storage: Storage) => Result): Result | null {
  try {
    return use(sessionStorage);
  } catch {
    // A browser that blocks storage still opens the link; it only asks again after a reload.
    return null;
  }
}

export const savedGrant = {
  read: () => withStorage((storage) => storage.getItem(KEY)),
  keep: (grant: string) => withStorage((storage) => storage.setItem(KEY, grant)),
  forget: () => withStorage((storage) => storage.removeItem(KEY)),
};
