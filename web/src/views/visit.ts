// Chooses the view for what a link leads to.
import { type Layer, Refusal, type Visit, layers, tileJson } from "../api";
import { basemap } from "../basemap";
import { element } from "../dom";
import { type Imagery, showMap } from "../map/view";
import { whyInterrupted } from "../messages";
import { showDocument } from "./document";
import { filesOf, showFolder, showItem } from "./files";

/** The server's policy is the same for every link, so it admits any image. A second policy can only narrow it. */
function forbidForeignImages(): void {
  const content = `img-src 'self' data: ${basemap?.source ?? ""}`;
  document.head.append(element("meta", { httpEquiv: "Content-Security-Policy", content }));
}

/** An item's files, as the bands of one image. */
const WHOLE_ITEM: Layer = { id: "", name: "All files as one image" };

/** Returns false if there is no imagery. */
async function showImagery(visit: Imagery["visit"]): Promise<boolean> {
  const isItem = visit.target_type === "item";
  if (!(isItem ? [visit.target] : visit.target.items)?.some((item) => item.is_raster)) return false;
  let offered = await layers(visit.grant);
  if (isItem && offered.length < 2) {
    offered = [WHOLE_ITEM];
  } else if (isItem) {
    // Saved profiles count the bands of all its files.
    const { profiles } = await tileJson(visit.grant, WHOLE_ITEM, "default");
    if (profiles.some(({ saved }) => saved)) offered.unshift(WHOLE_ITEM);
  }
  const [first, ...others] = offered;
  if (!first) return false;
  const files = isItem ? visit.target.assets : filesOf(visit.target);
  showMap({ visit, files, layers: [first, ...others] }, await tileJson(visit.grant, first));
  return true;
}

async function showFiles(visit: Imagery["visit"]): Promise<void> {
  let whyNoMap;
  try {
    if (await showImagery(visit)) return;
  } catch (failure) {
    whyNoMap = failure instanceof Refusal && failure.status === 400 ? failure.message : whyInterrupted(failure);
  }
  if (visit.target_type === "item") showItem(visit, visit.target, whyNoMap);
  else showFolder(visit, visit.target, whyNoMap);
}

export async function showVisit(visit: Visit): Promise<void> {
  if (visit.target_type !== "document" || visit.target.kind !== "image") forbidForeignImages();
  if (visit.target_type === "document") showDocument(visit, visit.target);
  else await showFiles(visit);
  document.title = visit.label || visit.target.name;
  // The form is gone, so keyboards and screen readers need a new place to start from.
  document.querySelector("h1")?.focus({ preventScroll: true });
}
