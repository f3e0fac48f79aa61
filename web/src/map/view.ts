// The full-window view of imagery.
import { type Asset, type Layer, type TileJson, type Visit, tileJson } from "../api";
import { button, clearNotice, showDialog, showNotice } from "../controls";
import { element } from "../dom";
import { whyInterrupted } from "../messages";
import { description, itemFacts } from "../views/facts";
import { downloadAll, fileList } from "../views/files";
import { heading, linkTerms } from "../views/sheet";
import { drawMap } from "./canvas";
import { legendKey } from "./legend";
import { useInQgis } from "./qgis";

export interface Imagery {
  visit: Visit & { target_type: "item" | "collection" };
  files: Asset[];
  layers: [Layer, ...Layer[]];
}

function showDetails({ visit, files }: Imagery, { bounds: [west, south, east, north] }: TileJson): void {
  const span = (from: number, to: number) => `${from.toFixed(5)}° to ${to.toFixed(5)}°`;
  const offersSideFiles =
    visit.target_type === "item" && visit.permission === "download" && files.some((file) => file.side_file);
  showDialog(
    files.length > 1 ? "Files" : "Details",
    description(visit.target),
    visit.target_type === "item" &&
      itemFacts(visit.target, ["Longitude", span(west, east)], ["Latitude", span(south, north)]),
    offersSideFiles && element("p", {}, "To use the image in a GIS, download all of these into one folder."),
    fileList(visit, files),
    linkTerms(visit),
  );
}

/** It hides while there is nothing to choose. */
function chooser(title: string) {
  const select = element("select");
  const label = element("label", {}, element("span", {}, title), select);
  const offer = (choices: [value: string, text: string][], chosen: string) => {
    select.replaceChildren(...choices.map(([value, text]) => new Option(text, value, false, value === chosen)));
    label.hidden = choices.length < 2;
  };
  return { select, label, offer };
}

/** `first` is the first layer's. */
export function showMap(imagery: Imagery, first: TileJson): void {
  const { visit, files, layers } = imagery;
  let [layer, tiles] = [layers[0], first];
  const details = () => showDetails(imagery, tiles);
  const actions = element(
    "div",
    { className: "actions" },
    files.length > 1 ? button("file", "Files", details) : button("info", "Details", details),
    button("layers", "Use in QGIS", () => useInQgis(tiles)),
    downloadAll(visit, files),
  );
  const canvas = element("div", { className: "canvas" });
  canvas.setAttribute("role", "application");
  canvas.setAttribute("aria-label", "Map. The arrow keys move it; plus and minus zoom.");
  const [layerChooser, profileChooser, legend] = [chooser("Layer"), chooser("Show as"), element("div")];
  const look = element("div", { className: "look floating" }, layerChooser.label, profileChooser.label, legend);
  const stage = element("div", { className: "stage" }, canvas, look);
  document.body.replaceChildren(element("main", { className: "map" }, heading(visit), actions, stage));

  const showChoices = () => {
    layerChooser.offer(layers.map(({ id, name }) => [id, name]), layer.id);
    profileChooser.offer(tiles.profiles.map(({ name, title }) => [name, title]), tiles.profile);
    legend.replaceChildren(...(tiles.legend ? [legendKey(tiles.legend)] : []));
    legend.hidden = !tiles.legend;
    look.hidden = !look.querySelector(":scope > :not([hidden])");
  };
  showChoices();
  const showTiles = drawMap(canvas, tiles);

  let latest = 0;
  const choose = async (wanted: Layer, profile?: string) => {
    const turn = ++latest;
    try {
      const next = await tileJson(visit.grant, wanted, profile);
      // A later choice may have overtaken this one.
      if (turn !== latest) return;
      [layer, tiles] = [wanted, next];
      clearNotice();
      showTiles(tiles);
    } catch (failure) {
      if (turn !== latest) return;
      showNotice(whyInterrupted(failure));
    }
    showChoices();
  };
  layerChooser.select.onchange = () => choose(layers[layerChooser.select.selectedIndex] ?? layer);
  profileChooser.select.onchange = () => choose(layer, profileChooser.select.value);
}
