// The map's place, layers and comparison, as the URL's fragment holds them.
import * as leaflet from "leaflet";
import { isTyped, onMove, place, record } from "../place";
import type { Camera } from "./camera";
import type { MapLayer } from "./layers/layer";
import { Raster } from "./layers/raster";
import type { Stack } from "./layers/stack";

/** Vectors that show from the start. Larger ones wait to be asked for, as the line may be slow. */
const [FIRST_VECTORS, FIRST_FEATURES] = [5, 2000];
const RECORDING_PAUSE_MS = 150;
/** Stands for the empty id of a whole item, and for no layers at all. */
const [WHOLE, NONE] = ["item", "none"];

const idOf = ({ info }: MapLayer) => info.id || WHOLE;

/** From the bottom up: the best picture, and the small vector files that lie on it. */
function firstLayers({ layers }: Stack): MapLayer[] {
  const [best, ...others] = layers;
  if (!best) return [];
  let features = 0;
  const isLight = ({ info }: MapLayer) =>
    (info.features ?? 0) <= FIRST_FEATURES && (features += info.features ?? 0) <= FIRST_FEATURES;
  const belongs = ({ info, bounds }: MapLayer) =>
    info.kind === "vector" && (best.info.kind === "vector" || bounds.intersects(best.bounds));
  return [best, ...others.filter(belongs).filter(isLight).slice(0, FIRST_VECTORS)];
}

/** As id:opacity:style, without what is as it was. */
function describe(layer: MapLayer): string {
  const style = layer instanceof Raster && layer.profile ? encodeURIComponent(layer.profile) : "";
  return [idOf(layer), layer.opacity < 1 ? Math.round(layer.opacity * 100) : "", style].join(":").replace(/:+$/, "");
}

function decoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    return undefined;
  }
}

function restoreLayers(stack: Stack): void {
  const restore = (list: string) =>
    list.split(",").flatMap((entry) => {
      const [id, opacity = "", style = ""] = entry.split(":");
      const layer = stack.layers.find((it) => idOf(it) === id?.replace(/[.)\s]+$/, ""));
      if (!layer) return [];
      layer.opacity = /^\d\d?\b/.test(opacity) ? parseInt(opacity) / 100 : 1;
      if (layer instanceof Raster) layer.profile = decoded(style);
      return [layer];
    });
  for (const layer of stack.layers) layer.isOn = false;
  stack.compare(null);
  const named = restore(place("layers"));
  for (const layer of named.length > 0 || place("layers") === NONE ? named : firstLayers(stack)) stack.raise(layer);
  const [left, right] = restore(place("compare"));
  stack.pair = left && right && left !== right ? [left, right] : null;
}

function namedView(): [leaflet.LatLng, number] | null {
  const [zoom = NaN, lat = NaN, lon = NaN] = place("at").split("/").map(parseFloat);
  return zoom >= 0 && zoom <= 30 && Math.abs(lat) <= 90 && Math.abs(lon) <= 360
    ? [leaflet.latLng(lat, lon), zoom]
    : null;
}

/** Brings the map to what the URL says. From then on the URL follows the map, unless another is typed. */
export function keepInUrl(camera: Camera, stack: Stack, extent: () => leaflet.LatLngBounds): void {
  const { map } = camera;
  const usual = firstLayers(stack).map(idOf).join();
  const current = () => {
    const [{ lat, lng }, zoom] = [map.getCenter(), map.getZoom()];
    // Enough digits for a pixel.
    const digits = Math.ceil((zoom + 2) * Math.log10(2));
    const on = stack.layers.filter(({ isOn }) => isOn).sort((one, other) => one.rank - other.rank);
    const layers = on.map(describe).join() || NONE;
    return {
      at: [Number(zoom.toFixed(2)), lat.toFixed(digits), lng.toFixed(digits)].join("/"),
      layers: layers === usual ? "" : layers,
      compare: stack.pair?.map(describe).join() ?? "",
    };
  };
  let timer: number;
  const recordSoon = () => {
    clearTimeout(timer);
    timer = window.setTimeout(() => record(current()), RECORDING_PAUSE_MS);
  };

  const follow = () => {
    restoreLayers(stack);
    const view = namedView();
    if (view) map.setView(...view, { animate: false });
    else camera.fit(extent(), false);
    stack.update();
  };
  follow();
  map.on("moveend", recordSoon);
  stack.onChange(recordSoon);
  onMove(() => (isTyped() ? follow() : recordSoon()));
}
