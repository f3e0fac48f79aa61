import type { SharedDocument, Visit } from "../answers";
import { element, externalLink } from "../dom";
import { targetDownload } from "../files/download";
import { words } from "../words";
import { jsonTree } from "./json-tree";
import { markdown } from "./markdown";
import { showSheet } from "./sheet";

function picture(url: string, alt: string): HTMLElement {
  const image = element("img", { className: "picture", referrerPolicy: "no-referrer", src: url, alt });
  image.onerror = () => image.replaceWith(element("p", {}, words.imageNotLoaded, " ", externalLink(url, url)));
  return image;
}

async function content({ kind, body, name }: SharedDocument): Promise<HTMLElement> {
  if (kind === "text") return markdown(String(body));
  return kind === "image" ? picture(String(body), name) : jsonTree(body);
}

export async function showDocument(visit: Visit, shared: SharedDocument): Promise<void> {
  // An image document holds only the image's address, which is not what a Download button promises.
  const action = shared.kind !== "image" && targetDownload(visit);
  showSheet(visit, { action }, element("article", { className: "card" }, await content(shared)));
}
