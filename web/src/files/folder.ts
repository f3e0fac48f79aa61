// The content of one folder or search: its README, its rows, and more of them as the end comes into view.
import type { FilesVisit, ListingPage, SharedFile } from "../answers";
import { type Search, isRefusal } from "../api";
import { button, explained, iconButton, note, spinner } from "../controls";
import { box, element, fill } from "../dom";
import { whyInterrupted } from "../messages";
import { linkTo } from "../place";
import { textOf } from "../viewer/text";
import { description } from "../views/facts";
import { words } from "../words";
import { downloadButton } from "./download";
import { Listing } from "./listing";
import { type MapAccess, fileRow, folderRow } from "./rows";
import { countAndSize } from "./sizes";

export interface FolderView {
  node: HTMLElement;
  listing: Listing;
  readme(): SharedFile | null;
  /** Settles when the first rows, or the reason for none, are there. */
  ready: Promise<void>;
}

/** A long one is cut short, so that it does not push the files out of sight. */
function readmeCard(file: SharedFile): HTMLElement {
  const [start, rest] = [box("start", spinner()), linkTo({ file: file.asset_id }, words.readAll)];
  const node = element("article", { className: "readme card", "aria-label": file.name }, start, rest);
  rest.hidden = true;
  new ResizeObserver(() => (rest.hidden = start.scrollHeight <= start.clientHeight)).observe(start);
  textOf(file).then(
    (content) => fill(start, ...content),
    () => node.remove(),
  );
  return node;
}

function layoutSwitch(list: HTMLElement, isGallery: boolean): HTMLElement {
  list.className = `files ${isGallery ? "gallery" : "list"}`;
  const node = iconButton(isGallery ? "list" : "grid", isGallery ? words.asList : words.asGallery, () => {
    const next = layoutSwitch(list, !isGallery);
    node.replaceWith(next);
    next.focus();
  });
  return node;
}

export function folderView(visit: FilesVisit, map: MapAccess, search: Search): FolderView {
  const { path, query } = search;
  const [list, end] = [element("ul", { className: "files list" }), box("end")];
  const [top, summary] = [box("intro"), element("p", { className: "muted", role: "status" })];
  const tools = box("summary", summary);
  const node = box("folder-content", top, tools, list, end);
  let rows = 0;
  let readme: SharedFile | null = null;

  const begin = ({ files, folders, total_files, total_size }: ListingPage) => {
    if (files.length + folders.length === 0) {
      tools.remove();
      return list.replaceWith(note(query ? words.noMatches : words.nothingHere));
    }
    if (!query) {
      summary.textContent = countAndSize(visit, total_files, total_size);
      fill(top, !path && description(visit.target), readme && readmeCard(readme));
      const zip = path && downloadButton(visit, "ZIP", { path });
      if (zip) tools.append(explained(zip, words.downloadFolder));
    }
    const photos = files.filter((file) => file.preview === "image" && !file.layer).length;
    if (photos > 0) tools.append(layoutSwitch(list, photos * 2 > files.length + folders.length));
  };

  const listing = new Listing(search, (page, isFirst) => {
    readme = page.readme;
    if (isFirst) begin(page);
    const added = [
      ...page.folders.map((folder) => folderRow(visit, folder, Boolean(query))),
      ...page.files.map((file) => fileRow(visit, map, file, Boolean(query))),
    ];
    list.append(...added);
    rows += added.length;
    if (query) summary.textContent = (page.next_cursor ? words.matchesSoFar : words.matches)(rows);
    if (end.contains(document.activeElement)) added[0]?.querySelector<HTMLElement>(".entry")?.focus();
    fill(end, page.next_cursor && more);
    // Watching anew reports it even if it never left the view.
    watcher.disconnect();
    if (page.next_cursor) watcher.observe(more);
  });

  const load = () =>
    listing.more().catch((failure) => {
      const isMissing = path && isRefusal(failure, 404);
      fill(end, note(isMissing ? words.noSuchFolder : whyInterrupted(failure)), !isMissing && retry);
    });
  const [more, retry] = [button(null, words.showMore, load), button(null, words.tryAgain, load)];
  const watcher = new IntersectionObserver((entries) => entries.some((it) => it.isIntersecting) && load());
  fill(end, spinner());
  return { node, listing, readme: () => readme, ready: load() };
}
