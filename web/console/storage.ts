export interface Slot<Value> {
  key: string;
  read(): Value | null;
  /** False if the browser refused it, and still holds what it held before. */
  write(value: Value | null): boolean;
}

/** Servers under two paths of one host keep apart. Where storage is blocked, the console only forgets on a reload. */
export function slot<Value>(name: string): Slot<Value> {
  const key = `postern:${location.pathname}:${name}`;
  return {
    key,
    read() {
      try {
        return JSON.parse(localStorage.getItem(key) ?? "null");
      } catch {
        return null;
      }
    },
    write(value) {
      try {
        if (value === null) localStorage.removeItem(key);
        else localStorage.setItem(key, JSON.stringify(value));
        return true;
      } catch {
        return false;
      }
    },
  };
}
