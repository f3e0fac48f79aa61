import type { SharedDocument, Visit } from "../api";
import { element, externalLink } from "../dom";
import { targetDownload } from "./download";
import { jsonTree } from "./json-tree";
import { markdown } from "./markdown";
import { showSheet } from "./sheet";

function picture(url: string, alt: string): HTMLElement {
  const image = element("img", { className: "picture", referrerPolicy: "no-referrer", src: url, alt });
  image.onerror = () =>
    image.replaceWith(element("p", {}, "The image could not be loaded from ", externalLink(url, url)));
  return image;
}

function text(source: string): HTMLElement {
  try {
    return markdown(source);
  } catch {
    // Nesting that is deep enough overflows the parser's stack.
    return element("p", { className: "description" }, source);
  }
}

function content({ kind, body, name }: SharedDocument): HTMLElement {
  if (kind === "text") return text(String(body));
  return kind === "image" ? picture(String(body), name) : jsonTree(body);
}

export function showDocument(visit: Visit, shared: SharedDocument): void {
  // An image document holds only the image's address, which is not what a Download button promises.
  const action = shared.kind !== "image" && targetDownload(visit, "Download");
  showSheet(visit, { action }, element("article", { className: "card" }, content(shared)));
}
