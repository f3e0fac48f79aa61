// One layer on a map, drawn as a link would draw it.
import * as leaflet from "leaflet";
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Entry } from "../api";
import { useSettled } from "../ui/loading";
import { Failure } from "../ui/states";
import { words } from "../words";
import { DEEPEST_ZOOM, type Drawing, Tiles } from "./tiles";

export type Layer = Entry["layers"][number];

export const rastersOf = ({ layers }: Entry): Layer[] => layers.filter(({ kind }) => kind === "raster");

function boundsOf({ bounds: [west = 0, south = 0, east = 0, north = 0] }: Layer): leaflet.LatLngBounds {
  return leaflet.latLngBounds([south, west], [north, east < west ? east + 360 : east]);
}

interface MapProps {
  layer: Layer;
  drawing: Drawing;
  /** What works on the map, once it is there. */
  children?: (map: leaflet.Map) => ComponentChildren;
}

export function MapView({ layer, drawing, children }: MapProps): VNode {
  const container = useRef<HTMLDivElement>(null);
  const [map, setMap] = useState<leaflet.Map>();
  const [failure, setFailure] = useState<unknown>();
  const wanted = useSettled(JSON.stringify({ ...drawing, layer: layer.id }));

  useLayoutEffect(() => {
    if (!container.current) return;
    // Without animations, none is left running when a screen goes.
    const made = leaflet.map(container.current, {
      attributionControl: false,
      zoomControl: false,
      maxZoom: DEEPEST_ZOOM,
      zoomSnap: 0.25,
      zoomAnimation: false,
      fadeAnimation: false,
    });
    made
      .fitBounds(boundsOf(layer))
      .addControl(leaflet.control.zoom({ zoomInTitle: words.zoomIn, zoomOutTitle: words.zoomOut }));
    const observer = new ResizeObserver(() => made.invalidateSize());
    observer.observe(container.current);
    setMap(made);
    return () => {
      observer.disconnect();
      made.remove();
    };
  }, []);

  useEffect(() => {
    if (map && !map.getBounds().intersects(boundsOf(layer))) map.fitBounds(boundsOf(layer));
  }, [layer.id]);

  useEffect(() => {
    if (!map) return;
    setFailure(undefined);
    const tiles = new Tiles(JSON.parse(wanted), boundsOf(layer), setFailure).addTo(map);
    return () => void tiles.remove();
  }, [map, wanted]);

  return (
    <>
      <div ref={container} class="map" role="application" aria-label={words.map} />
      <Failure failure={failure} />
      {map && children?.(map)}
    </>
  );
}
