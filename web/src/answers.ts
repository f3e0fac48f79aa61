// What the public operations answer, as far as the page reads it.

export interface Asset {
  id: string;
  name: string;
  size: number;
  side_file: boolean;
}

export interface Item {
  name: string;
  description: string | null;
  datetime: string | null;
  gsd: number | null;
  properties: Record<string, unknown>;
  assets: Asset[];
  is_raster: boolean;
}

export interface Collection {
  name: string;
  description: string | null;
}

export interface SharedDocument {
  name: string;
  kind: string;
  body: unknown;
}

export const CONTENT_KINDS = ["maps", "vectors", "photos", "pdf", "text"] as const;

export type ContentKind = (typeof CONTENT_KINDS)[number];

export type Visit = {
  grant: string;
  link_expires_at: string | null;
  permission: "view" | "download";
  browse: boolean;
  shows: ContentKind[];
  has_area: boolean;
  max_zoom: number | null;
  label: string | null;
  remaining_views: number | null;
  remaining_downloads: number | null;
} & (
  | { target_type: "item"; target: Item }
  | { target_type: "collection"; target: Collection }
  | { target_type: "document"; target: SharedDocument }
);

export type FilesVisit = Visit & { target_type: "item" | "collection" };

export interface Folder {
  name: string;
  path: string;
  files: number;
  size: number;
}

export interface SharedFile {
  asset_id: string;
  name: string;
  path: string;
  size: number;
  content_type: string;
  modified_at: string | null;
  preview: "image" | "pdf" | "text" | null;
  pages: number | null;
  layer: string | null;
  side_file: boolean;
}

export interface ListingPage {
  folders: Folder[];
  files: SharedFile[];
  next_cursor: string | null;
  total_files: number;
  total_size: number;
  readme: SharedFile | null;
}

export type Bounds = [west: number, south: number, east: number, north: number];

export interface Layer {
  id: string;
  name: string;
  kind: "raster" | "vector";
  bounds: Bounds;
  content: "picture" | "heights" | "values" | "features";
  features: number | null;
}

export interface Layers {
  layers: Layer[];
  undrawn: { id: string; name: string; reason: string }[];
}

export type Legend =
  | { type: "ramp"; low: number; high: number; colors: string[]; unit?: string }
  | { type: "classes"; classes: { value: number; color: string }[] };

export interface TileJson {
  tiles: [string];
  wmts: string;
  lasting: boolean;
  expires_at: string;
  bounds: Bounds;
  maxzoom: number;
  watermarked: boolean;
  stored_format: "jpeg" | "webp" | null;
  profile: string;
  suggested_profile: string;
  profiles: { name: string; title: string; saved: boolean }[];
  color_legend: Legend | null;
}

export type Position = [lon: number, lat: number, ...height: number[]];

export type Measurable =
  { type: "LineString"; coordinates: Position[] } | { type: "Polygon"; coordinates: Position[][] };

export type Geometry =
  | Measurable
  | { type: "Point"; coordinates: Position }
  | { type: "MultiPoint"; coordinates: Position[] }
  | { type: "MultiLineString"; coordinates: Position[][] }
  | { type: "MultiPolygon"; coordinates: Position[][][] }
  | { type: "GeometryCollection"; geometries: Geometry[] };

export interface Feature {
  geometry: Geometry;
  properties: Record<string, unknown> | null;
}

export interface Unit {
  unit: string | null;
  /** Null if the unit is no length, and 1 if none is declared. */
  metres_per_unit: number | null;
}

export interface PointValues extends Unit {
  values: (number | null)[];
  bands: (string | null)[];
}

interface Reading extends Unit {
  resolution_m: number | null;
  from_overview: boolean;
}

export interface LineReading extends Reading {
  type: "LineString";
  length_m: number;
  heights: [distance: number, value: number | null][];
}

export interface AreaReading extends Reading, Record<"min" | "max" | "mean" | "base", number | null> {
  type: "Polygon";
  base_source: "given" | "outline" | "lowest" | null;
  area_m2: number;
  perimeter_m: number;
  cut_m3: number | null;
  fill_m3: number | null;
  coverage: number | null;
}
