// The public operations. URLs are relative to /s/{token}, so that any host name and sub-path works.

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
  items?: Item[];
}

export interface SharedDocument {
  name: string;
  kind: string;
  body: unknown;
}

export type Visit = {
  grant: string;
  link_expires_at: string | null;
  permission: "view" | "download";
  label: string | null;
  remaining_views: number | null;
} & (
  | { target_type: "item"; target: Item }
  | { target_type: "collection"; target: Collection }
  | { target_type: "document"; target: SharedDocument }
);

export type Legend =
  | { type: "ramp"; low: number; high: number; colors: string[]; unit?: string }
  | { type: "classes"; classes: { value: number; color: string }[] };

export interface Layer {
  id: string;
  name: string;
}

export interface TileJson {
  tiles: [string];
  expires_at: string;
  bounds: [west: number, south: number, east: number, north: number];
  maxzoom: number;
  profile: string;
  suggested_profile: string;
  profiles: { name: string; title: string; saved: boolean }[];
  legend: Legend | null;
}

export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly retryAfterSeconds: number,
    detail: string,
  ) {
    super(detail);
  }
}

export const token = location.pathname.slice(location.pathname.lastIndexOf("/") + 1);

async function request(url: string, options: RequestInit): Promise<Response> {
  const response = await fetch(url, { cache: "no-store", ...options });
  if (response.ok) return response;
  const problem = await response.json().catch(() => null);
  const detail = typeof problem?.detail === "string" ? problem.detail : "";
  throw new Refusal(response.status, Number(response.headers.get("retry-after")), detail);
}

/** A shared report must show its 64-bit integers as they were written, not rounded. */
function keepLongIntegers(_key: string, value: unknown, context?: { source?: string }): unknown {
  const digits = context?.source ?? "";
  return typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(digits) ? BigInt(digits) : value;
}

async function call<Output>(operation: string, input: object): Promise<Output> {
  const headers = { "content-type": "application/json" };
  const response = await request(`_op/${operation}`, { method: "POST", headers, body: JSON.stringify(input) });
  return JSON.parse(await response.text(), keepLongIntegers);
}

export function access(proof: { password: string } | { grant: string }): Promise<Visit> {
  return call("share.access", { token, ...proof });
}

export async function layers(grant: string): Promise<Layer[]> {
  return (await call<{ layers: Layer[] }>("share.layers", { grant })).layers;
}

/** With no `profile`, in the one that suits the image. */
export async function tileJson(grant: string, { id }: Layer, profile?: string): Promise<TileJson> {
  const inProfile = (name?: string) => call<TileJson>("share.tilejson", { grant, layer: id, profile: name });
  const tiles = await inProfile(profile);
  return profile || tiles.profile === tiles.suggested_profile ? tiles : inProfile(tiles.suggested_profile);
}

export function downloadUrl(grant: string, asset?: Asset): string {
  return `./${token}/download?${new URLSearchParams(asset ? { grant, asset_id: asset.id } : { grant })}`;
}

/** Throws what a download of this URL would meet. HEAD counts no download. */
export async function probe(url: string): Promise<void> {
  await request(url, { method: "HEAD" });
}

export function relativeTileUrl({ tiles: [absolute] }: TileJson): string {
  return absolute.slice(absolute.lastIndexOf("/_tiles/") + 1);
}
