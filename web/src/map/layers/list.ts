// The list of layers, and the legends that stand in for it while it is closed.
import * as leaflet from "leaflet";
import type { Layers } from "../../answers";
import { basemap } from "../../basemap";
import { note } from "../../controls";
import { box, element, fill } from "../../dom";
import { folded } from "../../format";
import { withCause } from "../../messages";
import { appendInBatches } from "../../views/in-batches";
import { words } from "../../words";
import type { Camera } from "../camera";
import type { MapLayer } from "./layer";
import { legendKey } from "./legend";
import { layerRow } from "./row";
import type { Stack } from "./stack";

/** A longer list gets a field to search it. */
const SHORT_LIST = 12;
const DEEPEST_BASEMAP_ZOOM = 19;

/** Off at first and not kept in the URL: its host learns where the map is only if the visitor asks for it. */
function basemapRow(map: leaflet.Map): HTMLElement | null {
  if (!basemap) return null;
  const tiles = leaflet.tileLayer(basemap.url, { maxZoom: Infinity, maxNativeZoom: DEEPEST_BASEMAP_ZOOM });
  const credit = leaflet.control.attribution({ prefix: false });
  // Leaflet reads a credit as HTML.
  credit.addAttribution(basemap.attribution?.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`) ?? "");
  const check = element("input", { type: "checkbox" });
  check.onchange = () => [tiles, credit].forEach((part) => (check.checked ? part.addTo(map) : part.remove()));
  const text = box("label", element("span", { className: "name" }, words.baseMap));
  return element("li", {}, box("row", element("label", {}, check, text)));
}

function undrawnRow({ name, reason }: Layers["undrawn"][number]): HTMLElement {
  const text = box("label", element("bdi", { className: "name" }, name), withCause(words.notDrawn, reason));
  const check = element("input", { type: "checkbox", disabled: true });
  return element("li", { className: "muted" }, box("row", element("label", {}, check, text)));
}

export function layerList(stack: Stack, camera: Camera, undrawn: Layers["undrawn"]): HTMLElement {
  const rows = new Map<MapLayer, ReturnType<typeof layerRow>>();
  const rowOf = (entry: MapLayer | Layers["undrawn"][number]) => {
    if ("reason" in entry) return undrawnRow(entry);
    const row = rows.get(entry) ?? layerRow(stack, camera, entry);
    rows.set(entry, row);
    return row.node;
  };
  const list = element("ul", { className: "layer-list" });
  const none = note(words.noMatches);
  const show = (query: string) => {
    const matches = ({ name }: { name: string }) => folded(name).includes(folded(query.trim()));
    const entries = [...stack.layers.filter(({ info }) => matches(info)), ...undrawn.filter(matches)];
    list.replaceChildren();
    appendInBatches(list, entries, rowOf);
    none.hidden = entries.length > 0;
  };
  show("");
  stack.onChange(() => rows.forEach((row) => row.refresh()));

  const search = element("input", { type: "search", placeholder: words.findLayer, "aria-label": words.findLayer });
  search.oninput = () => show(search.value);
  const base = basemapRow(camera.map);
  const isLong = stack.layers.length + undrawn.length > SHORT_LIST;
  return element(
    "div",
    {},
    isLong && search,
    list,
    none,
    base && element("ul", { className: "layer-list base" }, base),
  );
}

export function floatingLegends(stack: Stack): HTMLElement {
  const node = box("legends floating");
  stack.onChange(() => {
    const onTop = stack.shownRasters.slice(0, stack.pair ? 2 : 1);
    const title = (name: string) => stack.layers.length > 1 && element("bdi", { className: "muted" }, name);
    fill(
      node,
      ...onTop.flatMap(({ info, tiles }) => (tiles?.color_legend ? [title(info.name), legendKey(tiles.color_legend)] : [])),
    );
  });
  return node;
}
