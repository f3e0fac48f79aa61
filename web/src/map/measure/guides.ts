// Marks on the map that help while measuring.
import * as leaflet from "leaflet";
import type { Sketch } from "./sketch";

/** A dashed line from the last point to the mouse or the crosshair. */
export function addRubberBand(map: leaflet.Map, sketch: Sketch): () => void {
  const band = leaflet.polyline([], { className: "band", interactive: false });
  const stretchTo = (spot: leaflet.LatLng) => {
    const last = sketch.points.at(-1);
    if (last && !sketch.isFinished) band.setLatLngs([last, spot]).addTo(map);
  };
  map.getContainer().addEventListener("pointermove", (event) => {
    if (event.pointerType === "mouse") stretchTo(map.mouseEventToLatLng(event));
  });
  map.on("move", () => map.getContainer().closest(".by-keys") && stretchTo(map.getCenter()));
  map.on("mouseout", () => band.remove());
  return () => band.remove();
}

/** Returns a function that puts a dot at a share of the line's length, or takes it away. */
export function addCursor(map: leaflet.Map, sketch: Sketch): (share: number | null) => void {
  const dot = leaflet.circleMarker([0, 0], { radius: 6, className: "spot", interactive: false });
  return (share) => {
    if (share === null) return void dot.remove();
    const legs = sketch.points.slice(1).map((to, at) => {
      const from = sketch.points[at] ?? to;
      return { from, to, metres: from.distanceTo(to) };
    });
    let left = share * legs.reduce((total, { metres }) => total + metres, 0);
    for (const { from, to, metres } of legs) {
      const part = Math.min(1, left / metres || 0);
      dot.setLatLng([from.lat + (to.lat - from.lat) * part, from.lng + (to.lng - from.lng) * part]).addTo(map);
      left -= metres;
      if (left <= 0) return;
    }
  };
}
