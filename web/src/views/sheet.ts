// The frame around files, folders and documents.
import type { Visit } from "../api";
import { type Child, element } from "../dom";
import { count, moment } from "../format";

export function heading({ label, target: { name } }: Visit, summary?: string): HTMLElement {
  const title = label || name;
  const subtitle = [title !== name && name, summary].filter(Boolean).join(" · ");
  return element(
    "div",
    { className: "heading" },
    element("h1", { tabIndex: -1, dir: "auto", title }, title),
    subtitle && element("p", { className: "muted" }, subtitle),
  );
}

export function linkTerms({ link_expires_at: end, remaining_views: views, permission }: Visit): HTMLElement {
  const terms = [
    end && `This link works until ${moment(end)}.`,
    views === 0 && "It cannot be opened again, so keep this tab open for as long as you need it.",
    views && `It can be opened ${count(views, "more time")}.`,
    permission === "view" && "The sender has not allowed downloads.",
  ];
  return element("p", { className: "terms muted" }, terms.filter(Boolean).join(" "));
}

export function showSheet(visit: Visit, top: { summary?: string; action: Child }, ...content: Child[]): void {
  const header = element("header", {}, heading(visit, top.summary), top.action);
  document.body.replaceChildren(element("main", { className: "sheet" }, header, ...content, linkTerms(visit)));
}
