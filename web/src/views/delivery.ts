// The map and the files of a link, and the tabs between them.
import type { FilesVisit, Layers } from "../answers";
import { box, element } from "../dom";
import { fileBrowser } from "../files/browser";
import { icon } from "../icons";
import { type MapView, drawMap } from "../map/view";
import { type Changes, go, linkTo, onMove, place } from "../place";
import { words } from "../words";
import { showFrame } from "./frame";

const TO_MAP: Changes = { view: "", folder: "", search: "", file: "", page: "" };

export function showDelivery(visit: FilesVisit, offered: Layers): void {
  const hasMap = offered.layers.length > 0;
  const hasFiles = !hasMap || (visit.browse && (visit.target_type === "collection" || visit.target.assets.length > 1));
  const stage = box("stage");
  let map: MapView | undefined;

  const showLayer = (id: string) => {
    go(TO_MAP);
    map?.reveal(id);
  };
  const files = hasFiles ? fileBrowser(visit, { ...offered, showLayer }) : null;
  const mapTab = linkTo(TO_MAP, icon("map"), words.map);
  const filesTab = linkTo({ view: "files" }, icon("folder"), words.files);
  const tabs =
    hasMap && hasFiles && element("nav", { className: "segments", "aria-label": words.views }, mapTab, filesTab);
  showFrame(visit, { tabs, bounds: offered.layers[0]?.bounds }, hasMap && stage, files?.node);

  const follow = () => {
    const isOnMap = hasMap && !(hasFiles && place("view") === "files");
    mapTab.setAttribute("aria-current", String(isOnMap));
    filesTab.setAttribute("aria-current", String(!isOnMap));
    // Both keep their size and their scroll position while the other shows.
    stage.classList.toggle("away", !isOnMap);
    files?.node.classList.toggle("away", isOnMap);
    files?.follow(!isOnMap);
    if (isOnMap) map ??= drawMap(stage, visit, offered);
  };
  onMove(follow);
  follow();
}
