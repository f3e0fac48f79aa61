// The Leaflet map: layers, zoom buttons and scale bar.
import * as leaflet from "leaflet";
import { type TileJson, relativeTileUrl } from "../api";
import { basemap } from "../basemap";
import { iconButton } from "../controls";
import { element } from "../dom";
import { watchFailedTiles } from "./failed-tiles";

const ZOOMS_PAST_NATIVE = 5;
/** Leaflet's, for a tile that has loaded. */
const FADE_MS = 200;
const ZOOMS_TO_A_SPECK = 3;
const DEEPEST_ZOOM = 30;
const DEEPEST_BASEMAP_ZOOM = 19;

function addBasemap(map: leaflet.Map): void {
  if (!basemap) return;
  leaflet.tileLayer(basemap.url, { maxZoom: DEEPEST_ZOOM, maxNativeZoom: DEEPEST_BASEMAP_ZOOM }).addTo(map);
  if (!basemap.attribution) return;
  // Leaflet reads a credit as HTML.
  const credit = basemap.attribution.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  leaflet.control.attribution({ prefix: false }).addAttribution(credit).addTo(map);
}

function boundsOf({ bounds: [west, south, east, north] }: TileJson): leaflet.LatLngBounds {
  return leaflet.latLngBounds([south, west], [north, east]);
}

/** Whether whoever looks at this place would see enough of an image with these bounds. */
function showsWell(map: leaflet.Map, bounds: leaflet.LatLngBounds): boolean {
  const isSpeck = map.getBoundsZoom(bounds) - map.getZoom() > ZOOMS_TO_A_SPECK;
  return !isSpeck && (bounds.contains(map.getCenter()) || map.getBounds().pad(-0.1).contains(bounds.getCenter()));
}

/** `container` must be laid out already. Returns a function that swaps the tiles, and keeps the view if it can. */
export function drawMap(container: HTMLElement, tiles: TileJson): (tiles: TileJson) => void {
  const map = leaflet.map(container, { zoomControl: false, attributionControl: false, zoomSnap: 0.25 });
  map.on("zoomend", () => container.classList.toggle("between-zooms", !Number.isInteger(map.getZoom())));
  let bounds: leaflet.LatLngBounds;
  const fit = (animate?: boolean) => map.fitBounds(bounds, { padding: [12, 12], animate });

  let layers: leaflet.TileLayer[] = [];
  // A new layer each time: Leaflet's redraw, which setUrl calls, asks for tiles at the map's fractional zoom.
  const showTiles = (next: TileJson) => {
    const maxZoom = Math.min(next.maxzoom + ZOOMS_PAST_NATIVE, DEEPEST_ZOOM);
    const isFirst = layers.length === 0;
    const isElsewhere = isFirst || !bounds.equals(boundsOf(next));
    // The picture that is there stays until the next has loaded, unless that is of another place.
    const before = layers.filter((layer) => !isElsewhere && layer.getContainer()?.querySelector(".leaflet-tile-loaded"));
    for (const layer of layers) if (!before.includes(layer)) layer.remove();
    bounds = boundsOf(next);
    map.options.maxZoom = maxZoom;
    if (isFirst || map.getZoom() > maxZoom || (isElsewhere && !showsWell(map, bounds))) fit(false);
    const layer = leaflet.tileLayer(relativeTileUrl(next), { bounds, maxZoom, noWrap: true, zIndex: 2 });
    watchFailedTiles(layer);
    layer.once("load", () => setTimeout(() => before.forEach((old) => old.remove()), FADE_MS));
    layers = [...before, layer.addTo(map)];
  };
  showTiles(tiles);
  addBasemap(map);
  leaflet.control.scale({ position: "bottomright", imperial: false }).addTo(map);
  container.after(
    element(
      "div",
      { className: "zoom floating" },
      iconButton("plus", "Zoom in", () => map.zoomIn()),
      iconButton("minus", "Zoom out", () => map.zoomOut()),
      iconButton("fit", "Show the whole image", () => fit()),
    ),
  );
  return showTiles;
}
