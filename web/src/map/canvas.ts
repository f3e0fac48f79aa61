// The Leaflet map: layers, zoom buttons and scale bar.
import * as leaflet from "leaflet";
import { type TileJson, relativeTileUrl } from "../api";
import { basemap } from "../basemap";
import { iconButton } from "../controls";
import { element } from "../dom";
import { watchFailedTiles } from "./failed-tiles";

const ZOOMS_PAST_NATIVE = 5;
const DEEPEST_ZOOM = 30;
const DEEPEST_BASEMAP_ZOOM = 19;

function addBasemap(map: leaflet.Map, maxZoom: number): void {
  if (!basemap) return;
  leaflet.tileLayer(basemap.url, { maxZoom, maxNativeZoom: DEEPEST_BASEMAP_ZOOM }).addTo(map);
  if (!basemap.attribution) return;
  // Leaflet reads a credit as HTML.
  const credit = basemap.attribution.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  leaflet.control.attribution({ prefix: false }).addAttribution(credit).addTo(map);
}

/** `container` must be laid out already. Returns a function that swaps the tiles and keeps the view. */
export function drawMap(container: HTMLElement, tiles: TileJson): (tiles: TileJson) => void {
  const [west, south, east, north] = tiles.bounds;
  const bounds = leaflet.latLngBounds([south, west], [north, east]);
  const maxZoom = Math.min(tiles.maxzoom + ZOOMS_PAST_NATIVE, DEEPEST_ZOOM);
  const map = leaflet.map(container, { zoomControl: false, attributionControl: false, maxZoom, zoomSnap: 0.25 });
  map.on("zoomend", () => container.classList.toggle("between-zooms", !Number.isInteger(map.getZoom())));
  const fit = () => map.fitBounds(bounds, { padding: [12, 12] });
  fit();

  addBasemap(map, maxZoom);
  let layer: leaflet.TileLayer | undefined;
  // A new layer each time: Leaflet's redraw, which setUrl calls, asks for tiles at the map's fractional zoom.
  const showTiles = (next: TileJson) => {
    layer?.remove();
    layer = leaflet.tileLayer(relativeTileUrl(next), { bounds, maxZoom, noWrap: true });
    watchFailedTiles(layer);
    layer.addTo(map);
  };
  showTiles(tiles);
  leaflet.control.scale({ position: "bottomright", imperial: false }).addTo(map);
  container.after(
    element(
      "div",
      { className: "zoom floating" },
      iconButton("plus", "Zoom in", () => map.zoomIn()),
      iconButton("minus", "Zoom out", () => map.zoomOut()),
      iconButton("fit", "Show the whole image", fit),
    ),
  );
  return showTiles;
}
