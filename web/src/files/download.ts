// Download buttons, and what is left of the link's limit on them.
import type { Visit } from "../answers";
import { type Part, downloadUrl, probe, remainingDownloads } from "../api";
import { button, clearNotice, iconButton, primary, showNotice } from "../controls";
import { element, pause, turns } from "../dom";
import { whyInterrupted } from "../messages";
import { words } from "../words";

/** The page is not told when the browser's download begins, so it looks again after each of these. */
const RECOUNT_PAUSES_MS = [400, 1200, 4000];
const nextRecount = turns();

const allowance = (left: number) => (left > 0 ? words.downloadsLeft(left) : words.noDownloadsLeft);

/** Null unless downloads are limited. It keeps itself up to date. */
export function downloadsLeft({ permission, remaining_downloads: left }: Visit): HTMLElement | null {
  if (permission !== "download" || left === null) return null;
  return element("p", { className: "allowance", role: "status" }, allowance(left));
}

export async function recount(visit: Visit): Promise<void> {
  const [before, isLatest] = [visit.remaining_downloads, nextRecount()];
  if (!before) return;
  for (const milliseconds of RECOUNT_PAUSES_MS) {
    await pause(milliseconds);
    const left: number = (await remainingDownloads().catch(() => null)) ?? before;
    if (!isLatest()) return;
    if (left === before) continue;
    visit.remaining_downloads = left;
    for (const node of document.querySelectorAll(".allowance")) node.textContent = allowance(left);
    return;
  }
}

/** Asks first, since a browser would save a refusal as a broken file or show it as raw JSON. */
function downloader(visit: Visit, part: Part): () => Promise<void> {
  let asking = false;
  return async () => {
    if (asking) return;
    asking = true;
    try {
      const url = downloadUrl(part);
      await probe(url);
      clearNotice();
      element("a", { href: url, download: "" }).click();
    } catch (failure) {
      showNotice(whyInterrupted(failure));
    } finally {
      asking = false;
    }
    void recount(visit);
  };
}

export function downloadButton(visit: Visit, label: string, part: Part): HTMLButtonElement | null {
  return visit.permission === "download" ? button("download", label, downloader(visit, part)) : null;
}

export function downloadIcon(visit: Visit, name: string, part: Part): HTMLElement | null {
  if (visit.permission !== "download") return null;
  return iconButton("download", words.downloadNamed(name), downloader(visit, part));
}

/** All that the link holds. */
export function targetDownload(visit: Visit): HTMLElement | null {
  // An item's plain download leaves its side files out.
  const sent = visit.target_type === "item" ? visit.target.assets.filter((asset) => !asset.side_file).length : 1;
  const label = sent > 1 || visit.target_type === "collection" ? words.downloadAll : words.download;
  const node = sent > 0 ? downloadButton(visit, label, {}) : null;
  return node && primary(node);
}
