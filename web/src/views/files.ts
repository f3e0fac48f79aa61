import type { Asset, Collection, Item, Visit } from "../api";
import { element } from "../dom";
import { count, fileSize } from "../format";
import { icon } from "../icons";
import { assetDownload, targetDownload } from "./download";
import { description, itemFacts } from "./facts";
import { appendInBatches } from "./in-batches";
import { showSheet } from "./sheet";

export function fileList(visit: Visit, assets: Asset[]): HTMLElement {
  if (assets.length === 0) return element("p", { className: "note" }, "There are no files here.");
  const list = element("ul", { className: "files card" });
  appendInBatches(list, assets, (asset) =>
    element(
      "li",
      {},
      icon("file"),
      element("span", { className: "name" }, element("bdi", {}, asset.name)),
      element("span", { className: "size muted" }, fileSize(asset.size)),
      assets.length > 1 && assetDownload(visit, asset),
    ),
  );
  return list;
}

export function downloadAll(visit: Visit, assets: Asset[]): HTMLElement | null {
  // An item's plain download leaves its side files out.
  const sent = assets.filter((asset) => visit.target_type !== "item" || !asset.side_file).length;
  return sent > 0 ? targetDownload(visit, sent > 1 ? "Download all" : "Download") : null;
}

function overview(visit: Visit, assets: Asset[]) {
  const size = fileSize(assets.reduce((total, asset) => total + asset.size, 0));
  return { summary: `${count(assets.length, "file")} · ${size}`, action: downloadAll(visit, assets) };
}

export function showItem(visit: Visit, item: Item, whyNoMap?: string): void {
  showSheet(
    visit,
    overview(visit, item.assets),
    description(item),
    whyNoMap && element("p", { className: "note" }, whyNoMap),
    fileList(visit, item.assets),
    itemFacts(item),
  );
}

/** By the same paths as in the ZIP. */
export function filesOf({ items = [] }: Collection): Asset[] {
  const assets = items.flatMap((item) =>
    item.assets.map((asset) => (item.assets.length > 1 ? { ...asset, name: `${item.name}/${asset.name}` } : asset)),
  );
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  return assets.sort((left, right) => compare(left.name, right.name));
}

export function showFolder(visit: Visit, folder: Collection, whyNoMap?: string): void {
  if (!folder.items) {
    const note = element("p", { className: "note" }, "This link does not show the files in the folder.");
    return showSheet(visit, { summary: "Folder", action: null }, description(folder), note);
  }
  const [assets, note] = [filesOf(folder), whyNoMap && element("p", { className: "note" }, whyNoMap)];
  showSheet(visit, overview(visit, assets), description(folder), note, fileList(visit, assets));
}
