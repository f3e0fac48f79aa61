import type * as leaflet from "leaflet";
import type { Raster } from "./layers/raster";
import type { Stack } from "./layers/stack";

/** The layers that have numbers for a place, best first: height models, on or off, then other values that show. */
export function sourcesFor(stack: Stack, place: leaflet.LatLngBounds): Raster[] {
  const { shownRasters } = stack;
  const heights = [...shownRasters, ...stack.rasters].filter((layer) => layer.holdsHeights);
  const values = shownRasters.filter(({ info }) => info.content === "values");
  return [...new Set([...heights, ...values])].filter(({ bounds }) => bounds.intersects(place));
}
