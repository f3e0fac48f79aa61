// Chooses the view for what a link leads to.
import type { FilesVisit, Item, Layers, SharedFile, Visit } from "../answers";
import { browse, isRefusal } from "../api";
import { basemap } from "../basemap";
import { setTitle } from "../brand";
import { note, showNotice } from "../controls";
import { type Child, element, focusQuietly } from "../dom";
import { targetDownload } from "../files/download";
import { flatList } from "../files/flat-list";
import { countAndSize } from "../files/sizes";
import { NO_LAYERS, offeredLayers } from "../map/layers/offered";
import { whyInterrupted, withCause } from "../messages";
import { canShow, fileContent, whyNotShown } from "../viewer/content";
import { words } from "../words";
import { showDelivery } from "./delivery";
import { showDocument } from "./document";
import { description, itemFacts } from "./facts";
import { showFrame } from "./frame";
import { showSheet } from "./sheet";

/** The server's policy is the same for every link, so it admits any image. A second policy can only narrow it. */
function forbidForeignImages(): void {
  const content = `img-src 'self' data: ${basemap?.source ?? ""}`;
  document.head.append(element("meta", { httpEquiv: "Content-Security-Policy", content }));
}

function showListed(visit: Visit, item: Item, remark: Child): void {
  const size = item.assets.reduce((total, asset) => total + asset.size, 0);
  const top = { summary: countAndSize(visit, item.assets.length, size), action: targetDownload(visit) };
  showSheet(visit, top, description(item), remark && note(remark), flatList(visit, item.assets), itemFacts(item));
}

async function onlyFile(item: Item): Promise<SharedFile | undefined> {
  const { files } = await browse({ limit: 1 });
  // A name with a slash puts it in a folder.
  return files[0] ?? (await browse({ query: item.assets[0]?.name.split("/").pop() })).files[0];
}

async function showOneFile(visit: FilesVisit, item: Item, whyNoMap: Child): Promise<void> {
  const file = await onlyFile(item);
  if (!file || !canShow(visit, file)) return showListed(visit, item, whyNoMap || (file && whyNotShown(visit, file)));
  const content = fileContent(visit, file);
  showFrame(visit, {}, content.node);
  content.takeKeys(document.body);
  // Nobody expects a map of a photo.
  if (whyNoMap && !/\.(jpe?g|png)$/i.test(file.name)) showNotice(whyNoMap);
}

async function showFiles(visit: FilesVisit): Promise<void> {
  if (visit.target_type === "collection" && !visit.browse) {
    return showSheet(visit, { summary: words.folder, action: null }, description(visit.target), note(words.notListed));
  }
  let offered: Layers = NO_LAYERS;
  let whyNoMap: Child;
  try {
    offered = await offeredLayers(visit);
  } catch (failure) {
    whyNoMap = isRefusal(failure, 400) ? withCause(words.notDrawn, failure.message) : whyInterrupted(failure);
  }
  if (visit.target_type === "item" && offered.layers.length === 0) {
    const [undrawn] = offered.undrawn;
    if (!visit.browse && visit.target.is_raster && !visit.shows.includes("maps")) whyNoMap = words.notShown;
    if (!visit.browse || visit.target.assets.length === 0) return showListed(visit, visit.target, whyNoMap);
    if (undrawn) whyNoMap = withCause(words.notDrawn, undrawn.reason);
    if (visit.target.assets.length === 1) return showOneFile(visit, visit.target, whyNoMap);
  }
  showDelivery(visit, offered);
  if (whyNoMap) showNotice(whyNoMap);
}

export async function showVisit(visit: Visit): Promise<void> {
  if (visit.target_type !== "document" || visit.target.kind !== "image") forbidForeignImages();
  if (visit.target_type === "document") await showDocument(visit, visit.target);
  else await showFiles(visit);
  setTitle(visit.label || visit.target.name);
  // The form is gone, so keyboards and screen readers need a new place to start from.
  const start = document.querySelector<HTMLElement>(".reader, .zoomable") ?? document.querySelector("h1");
  if (start) focusQuietly(start);
}
