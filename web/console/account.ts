// Who is signed in, and what they may do. The server decides: this only chooses which controls to show.
import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { type Output, ProblemError, op } from "./api";
import { slot } from "./storage";
import { Store, useStore } from "./store";

export type Project = Output<"projects.list">["items"][number];
export type Role = Project["role"];
export type Policy = Output<"share.policy.get">;

export interface Account {
  user: Output<"auth.whoami">;
  projects: Project[];
  reload(): void;
}

export const AccountContext = createContext<Account | null>(null);

/** Someone with no role anywhere may not even ask. */
function noneIfRefused(failure: unknown): { items: Project[] } {
  if (failure instanceof ProblemError && failure.status === 403) return { items: [] };
  throw failure;
}

export async function loadAccount(): Promise<Omit<Account, "reload">> {
  const [user, { items }] = await Promise.all([op("auth.whoami", {}), op("projects.list", {}).catch(noneIfRefused)]);
  return { user, projects: items.sort((one, other) => Number(one.is_archived) - Number(other.is_archived)) };
}

export function useAccount(): Account {
  const account = useContext(AccountContext);
  if (!account) throw new Error("Nobody is signed in");
  return account;
}

const savedProject = slot<string>("project");
const chosenProject = new Store(savedProject.read());

export function chooseProject(id: string): void {
  savedProject.write(id);
  chosenProject.set(id);
}

/** Undefined for someone who is in none. */
export function useProject(): Project | undefined {
  const [{ projects }, chosen] = [useAccount(), useStore(chosenProject)];
  return projects.find(({ id }) => id === chosen) ?? projects[0];
}

export function useMayEdit(projectId: string | undefined): boolean {
  return useAccount().projects.some(({ id, role }) => id === projectId && role !== "viewer");
}
