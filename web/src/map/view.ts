// The full-window view of an image.
import { type Item, type TileJson, type Visit, tileJson } from "../api";
import { button, clearNotice, showDialog, showNotice } from "../controls";
import { element } from "../dom";
import { whyInterrupted } from "../messages";
import { description, itemFacts } from "../views/facts";
import { downloadAll, fileList } from "../views/files";
import { heading, linkTerms } from "../views/sheet";
import { drawMap } from "./canvas";
import { legendKey } from "./legend";
import { useInQgis } from "./qgis";

function showDetails(visit: Visit, item: Item, { bounds: [west, south, east, north] }: TileJson): void {
  const span = (from: number, to: number) => `${from.toFixed(5)}° to ${to.toFixed(5)}°`;
  showDialog(
    "Details",
    description(item),
    itemFacts(item, ["Longitude", span(west, east)], ["Latitude", span(south, north)]),
    fileList(visit, item.assets),
    linkTerms(visit),
  );
}

function profileSwitcher({ profile, profiles }: TileJson): HTMLSelectElement {
  const options = profiles.map(({ name, title }) => new Option(title, name, false, name === profile));
  return element("select", {}, ...options);
}

export function showMap(visit: Visit, item: Item, first: TileJson): void {
  let tiles = first;
  const actions = element(
    "div",
    { className: "actions" },
    button("info", "Details", () => showDetails(visit, item, tiles)),
    button("layers", "Use in QGIS", () => useInQgis(tiles)),
    downloadAll(visit, item.assets),
  );
  const canvas = element("div", { className: "canvas" });
  canvas.setAttribute("role", "application");
  canvas.setAttribute("aria-label", "Map. The arrow keys move it; plus and minus zoom.");
  const [switcher, legend] = [profileSwitcher(tiles), element("div")];
  const choice = tiles.profiles.length > 1 && element("label", {}, element("span", {}, "Show as"), switcher);
  const look = element("div", { className: "look floating" }, choice, legend);
  const stage = element("div", { className: "stage" }, canvas, look);
  document.body.replaceChildren(element("main", { className: "map" }, heading(visit), actions, stage));

  const showLegend = () => {
    legend.replaceChildren(...(tiles.legend ? [legendKey(tiles.legend)] : []));
    look.hidden = !choice && !tiles.legend;
  };
  showLegend();
  const showTiles = drawMap(canvas, tiles);

  switcher.onchange = async () => {
    const wanted = switcher.value;
    try {
      const next = await tileJson(visit.grant, wanted);
      // A later choice may have overtaken this one.
      if (switcher.value !== wanted) return;
      tiles = next;
      clearNotice();
      showTiles(tiles);
      showLegend();
    } catch (failure) {
      if (switcher.value === wanted) switcher.value = tiles.profile;
      showNotice(whyInterrupted(failure));
    }
  };
}
