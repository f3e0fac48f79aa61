// One file, shown in the way that suits it.
import { CONTENT_KINDS, type SharedFile, type Visit } from "../answers";
import { note, spinner } from "../controls";
import { box, element, fill } from "../dom";
import type { Listing } from "../files/listing";
import { shownSize } from "../files/sizes";
import { icon } from "../icons";
import { whyInterrupted } from "../messages";
import { words } from "../words";
import { pagesOf, photosAround } from "./books";
import { leafThrough } from "./leaves";
import { isTable, textOf } from "./text";
import { isVideo, player } from "./video";

export interface Content {
  node: HTMLElement;
  /** Makes it answer to keys that are pressed anywhere in `area`. */
  takeKeys(area: HTMLElement): void;
}

export function canShow(visit: Visit, file: SharedFile): boolean {
  return file.preview !== null || (isVideo(file) && visit.permission === "download");
}

export function whyNotShown(visit: Visit, file: SharedFile): string {
  if (isVideo(file)) return words.videoNeedsDownloads;
  // The listing does not tell a kind that the sender left out from a file that has no preview.
  if (!CONTENT_KINDS.every((kind) => visit.shows.includes(kind))) return words.notShown;
  return `${words.noPreview} ${visit.permission === "download" ? words.downloadToOpen : words.askForDownloads}`;
}

function reader(file: SharedFile): HTMLElement {
  const paper = element("article", { className: isTable(file) ? "wide" : "card" }, spinner());
  textOf(file).then(
    (content) => fill(paper, ...content),
    (failure) => fill(paper, note(whyInterrupted(failure))),
  );
  return element("div", { className: "reader", tabIndex: 0, role: "group", "aria-label": file.name }, paper);
}

function still(visit: Visit, file: SharedFile): HTMLElement {
  if (file.preview) return reader(file);
  if (canShow(visit, file)) return player(visit, file);
  const size = element("p", { className: "muted" }, shownSize(visit, file.size));
  return box("centred", icon("file"), size, element("p", {}, whyNotShown(visit, file)));
}

/** A photo leads on to the others in `listing`, and `onTurn` is told of each. */
export function fileContent(
  visit: Visit,
  file: SharedFile,
  listing?: Listing,
  onTurn?: (file: SharedFile) => void,
): Content {
  if (file.preview === "pdf") return leafThrough(pagesOf(file));
  if (file.preview === "image") return leafThrough(photosAround(file, listing, onTurn));
  return { node: still(visit, file), takeKeys() {} };
}
