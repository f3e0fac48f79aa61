// An image's tiles, as sharp as the screen and as light as the picture allows.
import * as leaflet from "leaflet";
import type { TileJson } from "../../answers";

/** A tile may be stretched this far, in zoom levels, before four are fetched in its place. */
const STRETCH = 0.3;
/** Browsers fail to draw a picture that is enlarged without end. */
const MOST_ENLARGEMENT = 6;
/** WebP's flaws are a pixel wide, so the smaller the screen's pixels, the more of them can go unseen. */
const QUALITY = devicePixelRatio < 1.5 ? 85 : 70;

interface GridInternals {
  _setView(center: leaflet.LatLng, zoom: number, ...more: unknown[]): void;
}

/** One tile pixel for each of the screen's, but none finer than the image's own, unless a watermark would grow. */
function tileZoom(mapZoom: number, { maxzoom, watermarked }: TileJson): number {
  const forScreen = Math.ceil(mapZoom + Math.log2(Math.min(devicePixelRatio, 3)) - STRETCH);
  return Math.max(0, Math.min(forScreen, maxzoom), Math.floor(mapZoom) - (watermarked ? 0 : MOST_ENLARGEMENT));
}

export function tileLayer(tiles: TileJson, options: leaflet.TileLayerOptions): leaflet.TileLayer {
  // A lossy format would blend the colours of classes.
  const hasClasses =
    tiles.color_legend?.type === "classes" || tiles.profiles.some(({ name, saved }) => name === "classes" && !saved);
  const [absolute] = tiles.tiles;
  const exact = absolute.slice(absolute.lastIndexOf("/_tiles/") + 1);
  // Tiles that the file holds ready lose nothing to a second encoding. Those on its edge need WebP's transparency.
  const lossy = tiles.stored_format ? `${tiles.stored_format}?fallback=webp&` : "webp?";
  const url = hasClasses ? exact : `${exact.replace("{y}.png?", `{y}.${lossy}`)}&quality=${QUALITY}`;
  const className = hasClasses ? "classes" : "";
  // Tiles are billed, so none are fetched for the zooms that a pinch only passes through.
  const layer = leaflet.tileLayer(url, {
    ...options,
    className,
    maxZoom: Infinity,
    noWrap: true,
    updateWhenZooming: false,
  });

  // Leaflet's `detectRetina` knows one density and no limit of detail, and it has no public hook for the choice.
  const grid = layer as unknown as GridInternals;
  const setView = grid._setView;
  grid._setView = (center, zoom, ...more) => {
    const level = tileZoom(zoom, tiles);
    layer.options.minNativeZoom = layer.options.maxNativeZoom = level;
    // Where a tile's edge falls inside a pixel of the screen, an overlap hides the seam.
    const side = 256 * 2 ** (zoom - level) * devicePixelRatio;
    const container = layer.getContainer();
    container?.classList.toggle("between-zooms", Math.abs(side - Math.round(side)) > 0.001);
    container?.style.setProperty("--overlap", `${Math.ceil(256 / side)}px`);
    setView.call(layer, center, zoom, ...more);
  };
  return layer;
}
