// Chooses the view for what a link leads to.
import { type Item, Refusal, type Visit, tileJson } from "../api";
import { basemap } from "../basemap";
import { element } from "../dom";
import { showMap } from "../map/view";
import { whyInterrupted } from "../messages";
import { showDocument } from "./document";
import { showFolder, showItem } from "./files";

/** The server's policy is the same for every link, so it admits any image. A second policy can only narrow it. */
function forbidForeignImages(): void {
  const content = `img-src 'self' data: ${basemap?.source ?? ""}`;
  document.head.append(element("meta", { httpEquiv: "Content-Security-Policy", content }));
}

async function showImagery(visit: Visit, item: Item): Promise<void> {
  try {
    showMap(visit, item, await tileJson(visit.grant));
  } catch (failure) {
    const hasNoTiles = failure instanceof Refusal && failure.status === 400;
    showItem(visit, item, hasNoTiles ? failure.message : whyInterrupted(failure));
  }
}

export async function showVisit(visit: Visit): Promise<void> {
  if (visit.target_type !== "document" || visit.target.kind !== "image") forbidForeignImages();
  if (visit.target_type === "document") showDocument(visit, visit.target);
  else if (visit.target_type === "collection") showFolder(visit, visit.target);
  else if (visit.target.is_raster) await showImagery(visit, visit.target);
  else showItem(visit, visit.target);
  document.title = visit.label || visit.target.name;
  // The form is gone, so keyboards and screen readers need a new place to start from.
  document.querySelector("h1")?.focus({ preventScroll: true });
}
