// The part of an image that a link is to show.
import type * as leaflet from "leaflet";
import type { Input } from "../api";
import { Mistake } from "../messages";
import { words } from "../words";

export type Position = [lon: number, lat: number];
type Polygon = Position[][];

/** Drawn corner by corner, or read from a file. */
export type Area = { corners: Position[]; isOpen?: boolean } | { polygons: Polygon[] };

export const polygonsOf = (area: Area): Polygon[] => ("corners" in area ? [[area.corners]] : area.polygons);

/** Corners are still being added. */
export const isBeingDrawn = (area: Area): boolean =>
  "corners" in area && (area.isOpen === true || area.corners.length < 3);

/** An area that was begun is never taken for none, which would share everything. */
export function geometryOf(area: Area): Input<"share.link.create">["area"] {
  if ("polygons" in area) return { type: "MultiPolygon", coordinates: area.polygons };
  if (area.corners.length < 3) throw new Mistake(words.areaNeedsCorners);
  const ring = area.corners.map(([lon, lat]) => [lon - 360 * Math.round(lon / 360), lat]);
  return { type: "Polygon", coordinates: [[...ring, ring[0]]] };
}

export const onMap = ([lon, lat]: Position): leaflet.LatLngTuple => [lat, lon];

interface GeoJson {
  type?: unknown;
  features?: (GeoJson | null)[];
  geometries?: (GeoJson | null)[];
  geometry?: GeoJson | null;
  coordinates?: unknown;
  crs?: { properties?: { name?: unknown } } | null;
}

function polygonsIn(node: GeoJson | null | undefined): unknown[] {
  if (!node) return [];
  if (node.type === "Polygon") return [node.coordinates];
  if (node.type === "MultiPolygon") return [node.coordinates].flat();
  return (node.features ?? node.geometries ?? [node.geometry]).flatMap(polygonsIn);
}

const isListOf = (isItem: (item: unknown) => boolean) => (list: unknown) =>
  Array.isArray(list) && list.length > 0 && list.every(isItem);

const isPosition = (position: unknown) =>
  isListOf(Number.isFinite)(position) &&
  Math.abs((position as Position)[0]) <= 180 &&
  Math.abs((position as Position)[1]) <= 90;

/** Only in WGS 84: another datum would move the area unseen. */
export function readArea(text: string): Area {
  try {
    const root: GeoJson = JSON.parse(text);
    const [polygons, crs] = [polygonsIn(root), String(root.crs?.properties?.name ?? "CRS84")];
    if (/CRS84$|:4326$/.test(crs) && isListOf(isListOf(isListOf(isPosition)))(polygons)) {
      return { polygons: polygons as Polygon[] };
    }
  } catch {
    // It is no GeoJSON.
  }
  throw new Mistake(words.notAnArea);
}
