// The Leaflet map: layers, zoom buttons and scale bar.
import * as leaflet from "leaflet";
import { Refusal, type TileJson, probe, relativeTileUrl } from "../api";
import { basemap } from "../basemap";
import { iconButton, showNotice } from "../controls";
import { element } from "../dom";
import { whyInterrupted } from "../messages";

const ZOOMS_PAST_NATIVE = 5;
const DEEPEST_ZOOM = 30;
const DEEPEST_BASEMAP_ZOOM = 19;
const PAUSE_BETWEEN_PROBES_MS = 5000;

/** An <img> does not tell why it failed, so one of the failed tiles is asked for again. */
function explainFailedTiles(layer: leaflet.TileLayer): void {
  let nextProbe = 0;
  layer.on("tileerror", ({ tile }) => {
    if (Date.now() < nextProbe) return;
    nextProbe = Date.now() + PAUSE_BETWEEN_PROBES_MS;
    probe(tile.src).catch((failure) => {
      const isUnreadable = failure instanceof Refusal && [400, 500].includes(failure.status);
      showNotice(isUnreadable ? "Part of the image could not be drawn." : whyInterrupted(failure));
    });
  });
}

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
  const layer = leaflet.tileLayer(relativeTileUrl(tiles), { bounds, maxZoom, noWrap: true }).addTo(map);
  explainFailedTiles(layer);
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
  return (next) => layer.setUrl(relativeTileUrl(next));
}
