// The session is a bearer token and no cookie, so no other site can make a browser send it.
import { slot } from "./storage";
import { Store } from "./store";

export interface Session {
  id: string;
  token: string;
}

const saved = slot<Session>("session");

export const session = new Store(saved.read());

/** Whether the server refused the last one. */
export const hasEnded = new Store(false);

export function setSession(next: Session | null): void {
  saved.write(next);
  hasEnded.set(false);
  session.set(next);
}

addEventListener("storage", ({ key }) => {
  if (key === saved.key || key === null) session.set(saved.read());
});
