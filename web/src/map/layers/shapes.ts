// Features as flat lists of projected points, which can be drawn and searched by the ten thousand.
import type { Feature, Geometry, Measurable, Position } from "../../answers";

type Simple = Measurable | { type: "Point"; coordinates: Position };

/** One point, line or polygon of a feature. Its coordinates are pixels at zoom 0, as x, y, x, y… */
export interface Shape {
  feature: Feature;
  geometry: Simple;
  /** Its feature has others. */
  isPart: boolean;
  rings: number[][];
  left: number;
  top: number;
  right: number;
  bottom: number;
}

const MERCATOR_LIMIT = 85.0511287798;

function parts(geometry: Geometry): Simple[] {
  switch (geometry.type) {
    case "GeometryCollection":
      return geometry.geometries.flatMap(parts);
    case "MultiPoint":
      return geometry.coordinates.map((coordinates) => ({ type: "Point", coordinates }));
    case "MultiLineString":
      return geometry.coordinates.map((coordinates) => ({ type: "LineString", coordinates }));
    case "MultiPolygon":
      return geometry.coordinates.map((coordinates) => ({ type: "Polygon", coordinates }));
    default:
      return [geometry];
  }
}

export function ringsOf({ type, coordinates }: Simple): Position[][] {
  if (type === "Point") return [[coordinates]];
  return type === "Polygon" ? coordinates : [coordinates];
}

function shapeOf(feature: Feature, geometry: Simple, isPart: boolean): Shape {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  const rings = ringsOf(geometry).map((positions) => {
    const ring: number[] = [];
    for (const [lon, lat] of positions) {
      const sine = Math.sin((Math.max(-MERCATOR_LIMIT, Math.min(MERCATOR_LIMIT, lat)) * Math.PI) / 180);
      const x = 128 + (lon * 128) / 180;
      const y = 128 - (Math.atanh(sine) * 128) / Math.PI;
      ring.push(x, y);
      left = Math.min(left, x);
      top = Math.min(top, y);
      right = Math.max(right, x);
      bottom = Math.max(bottom, y);
    }
    return ring;
  });
  return { feature, geometry, isPart, rings, left, top, right, bottom };
}

export function shapesOf(features: Feature[]): Shape[] {
  return features.flatMap((feature) =>
    parts(feature.geometry).map((part, _, all) => shapeOf(feature, part, all.length > 1)),
  );
}

/** Calls `visit` with each edge. A lone point is an edge of no length. */
function eachEdge({ rings }: Shape, visit: (x1: number, y1: number, x2: number, y2: number) => void): void {
  for (const ring of rings) {
    for (let at = 0; at < ring.length; at += 2) {
      const [x = 0, y = 0, nextX = x, nextY = y] = ring.slice(at, at + 4);
      visit(x, y, nextX, nextY);
    }
  }
}

function distance(shape: Shape, x: number, y: number): number {
  let least = Infinity;
  eachEdge(shape, (x1, y1, x2, y2) => {
    const [across, down] = [x2 - x1, y2 - y1];
    const along = Math.max(0, Math.min(1, ((x - x1) * across + (y - y1) * down) / (across ** 2 + down ** 2) || 0));
    least = Math.min(least, Math.hypot(x1 + along * across - x, y1 + along * down - y));
  });
  return least;
}

function encloses(shape: Shape, x: number, y: number): boolean {
  let isInside = false;
  eachEdge(shape, (x1, y1, x2, y2) => {
    if (y1 > y !== y2 > y && x < x1 + ((y - y1) * (x2 - x1)) / (y2 - y1)) isInside = !isInside;
  });
  return isInside;
}

/** The nearest point or line within `reach`; or else the smallest polygon around the spot; or else the nearest one. */
export function shapeAt(shapes: Shape[], x: number, y: number, reach: number): Shape | undefined {
  const near = shapes.filter(
    (it) => it.left - reach <= x && x <= it.right + reach && it.top - reach <= y && y <= it.bottom + reach,
  );
  const hits = near.flatMap((shape) => {
    const isArea = shape.geometry.type === "Polygon";
    const size = (shape.right - shape.left) * (shape.bottom - shape.top);
    if (isArea && encloses(shape, x, y)) return [{ shape, tier: 1, score: size }];
    const score = distance(shape, x, y);
    return score <= reach ? [{ shape, tier: isArea ? 2 : 0, score }] : [];
  });
  return hits.sort((one, other) => one.tier - other.tier || one.score - other.score)[0]?.shape;
}
