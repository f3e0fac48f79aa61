// The frame around a document, or a file that is only listed.
import type { Visit } from "../answers";
import { brandMark } from "../brand";
import { type Child, box, element, fill } from "../dom";
import { downloadsLeft } from "../files/download";
import { moment } from "../format";
import { words } from "../words";

export function heading({ label, target: { name } }: Visit, summary?: string): HTMLElement {
  const title = label || name;
  const subtitle = [title !== name && name, summary].filter(Boolean).join(" · ");
  return box(
    "heading",
    element("h1", { tabIndex: -1, dir: "auto", title }, title),
    subtitle && element("p", { className: "muted" }, subtitle),
  );
}

export function linkTerms({ link_expires_at: end, remaining_views: views, permission }: Visit): HTMLElement {
  const terms = [
    end && words.worksUntil(moment(end)),
    views === 0 && words.lastView,
    views && words.viewsLeft(views),
    permission === "view" && words.noDownloads,
  ];
  return element("p", { className: "terms muted" }, terms.filter(Boolean).join(" "));
}

export function showSheet(visit: Visit, top: { summary?: string; action: Child }, ...content: Child[]): void {
  const header = element("header", {}, heading(visit, top.summary), top.action);
  const allowance = top.action && downloadsLeft(visit);
  const parts = [brandMark(), header, allowance, ...content, linkTerms(visit)];
  fill(document.body, element("main", { className: "sheet" }, ...parts));
}
