import { type Asset, type Visit, downloadUrl, probe } from "../api";
import { button, clearNotice, iconButton, showNotice } from "../controls";
import { element } from "../dom";
import { whyInterrupted } from "../messages";

/** Asks first, since a browser would save a refusal as a broken file or show it as raw JSON. */
function downloader(visit: Visit, asset?: Asset): () => Promise<void> {
  const url = downloadUrl(visit.grant, asset);
  let asking = false;
  return async () => {
    if (asking) return;
    asking = true;
    try {
      await probe(url);
      clearNotice();
      element("a", { href: url, download: "" }).click();
    } catch (failure) {
      showNotice(whyInterrupted(failure));
    } finally {
      asking = false;
    }
  };
}

export function targetDownload(visit: Visit, label: string): HTMLElement | null {
  if (visit.permission !== "download") return null;
  const node = button("download", label, downloader(visit));
  node.classList.add("primary");
  return node;
}

export function assetDownload(visit: Visit, asset: Asset): HTMLElement | null {
  if (visit.permission !== "download") return null;
  return iconButton("download", `Download ${asset.name}`, downloader(visit, asset));
}
