// Passwords as people enter them.
import { isRefusal } from "./api";
import { element, fill } from "./dom";
import { icon } from "./icons";
import { words } from "./words";

/** Copying from a mail or a chat also picks up spaces that have no width. */
const SPACE_AROUND = /^[\s\u200b\u2060]+|[\s\u200b\u2060]+$/g;

let accepted: string | null = null;
let lastRefused: string | null = null;

/** The one that opened the link, until the page is reloaded. */
export const knownPassword = () => accepted;

/** Tries it without the space around it, and then as typed: stray spaces are common, so they cost no attempt. */
export async function withPassword<Result>(typed: string, use: (password: string) => Promise<Result>): Promise<Result> {
  const attempt = async (password: string) => {
    const result = await use(password);
    accepted = password;
    return result;
  };
  const trimmed = typed.replace(SPACE_AROUND, "");
  if (trimmed !== typed && trimmed !== lastRefused) {
    try {
      return await attempt(trimmed);
    } catch (failure) {
      if (!isRefusal(failure, 401)) throw failure;
      lastRefused = trimmed;
    }
  }
  return attempt(typed);
}

export function revealButton(input: HTMLInputElement): HTMLElement {
  const node = element("button", { type: "button", className: "button square" });
  const show = (isShown: boolean) => {
    input.type = isShown ? "text" : "password";
    node.title = isShown ? words.hidePassword : words.showPassword;
    fill(node, icon(isShown ? "eyeShut" : "eye"), element("span", { className: "unseen" }, node.title));
  };
  node.onclick = () => show(input.type === "password");
  // The field keeps the focus, and a phone its keyboard.
  node.onmousedown = (event) => event.preventDefault();
  show(false);
  return node;
}
