// The public operations. URLs are relative to /s/{token}, so that any host name and sub-path works.
import type * as Answer from "./answers";

export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    readonly retryAfterSeconds: number,
    detail: string,
  ) {
    super(detail);
  }
}

export function isRefusal(failure: unknown, ...statuses: number[]): failure is Refusal {
  return failure instanceof Refusal && statuses.includes(failure.status);
}

/** Without the full stop, bracket or space that a mail program took for part of the link. */
export const token = location.pathname.slice(location.pathname.lastIndexOf("/") + 1).replace(/[^\w-].*/, "");

let grant = "";

export async function request(url: string, options: RequestInit = {}): Promise<Response> {
  const response = await fetch(url, { cache: "no-store", ...options });
  if (response.ok) return response;
  const problem = await response.json().catch(() => null);
  const detail = typeof problem?.detail === "string" ? problem.detail : "";
  throw new Refusal(response.status, problem?.code ?? "", Number(response.headers.get("retry-after")), detail);
}

/** A shared report must show its 64-bit integers as they were written, not rounded. */
function keepLongIntegers(_key: string, value: unknown, context?: { source?: string }): unknown {
  const digits = context?.source ?? "";
  return typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(digits) ? BigInt(digits) : value;
}

async function call<Output>(operation: string, input: object): Promise<Output> {
  const headers = { "content-type": "application/json" };
  const response = await request(`_op/${operation}`, { method: "POST", headers, body: JSON.stringify(input) });
  const text = await response.text();
  // A reviver makes parsing many times slower, which a large vector layer cannot afford for nothing.
  return JSON.parse(text, /[:[,]-?\d{16}/.test(text) ? keepLongIntegers : undefined);
}

/** Opens the link. The other calls use the grant that this gets. */
export async function access(proof: { password: string } | { grant: string }): Promise<Answer.Visit> {
  const visit = await call<Answer.Visit>("share.access", { token, list_items: false, ...proof });
  grant = visit.grant;
  return visit;
}

export async function remainingDownloads(): Promise<number | null> {
  return (await call<Answer.Visit>("share.access", { grant, list_items: false })).remaining_downloads;
}

export interface Search {
  path?: string;
  query?: string;
  sort?: string;
}

export function browse(input: Search & { limit?: number; cursor?: string }): Promise<Answer.ListingPage> {
  return call("share.browse", { grant, ...input });
}

export function layers(): Promise<Answer.Layers> {
  return call("share.layers", { grant });
}

const knownTiles = new Map<string, Answer.TileJson>();

/** With no `profile`, in the one that suits the image. An empty `layer` is the whole item. */
export async function tileJson(layer: string, profile?: string): Promise<Answer.TileJson> {
  const key = JSON.stringify([layer, profile]);
  const tiles = knownTiles.get(key) ?? (await call<Answer.TileJson>("share.tilejson", { grant, layer, profile }));
  knownTiles.set(key, tiles);
  return profile || tiles.profile === tiles.suggested_profile ? tiles : tileJson(layer, tiles.suggested_profile);
}

/** Spends a view if the link has a limit on them. */
export function lastingTileJson(password: string, layer: string, profile: string): Promise<Answer.TileJson> {
  return call("share.tilejson", { token, password, layer, profile, lasting: true });
}

export async function features(layer: string): Promise<Answer.Feature[]> {
  return (await call<{ features: Answer.Feature[] }>("share.features", { grant, layer })).features;
}

export function point(layer: string, [lon, lat]: Answer.Position): Promise<Answer.PointValues> {
  return call("share.point", { grant, layer: layer || undefined, lon, lat });
}

/** The answer has the fields of both kinds, so it is marked with the kind that was asked about. */
export async function measure(
  geometry: Answer.Measurable,
  layer?: string,
  base?: number,
): Promise<Answer.LineReading | Answer.AreaReading> {
  const answer = await call<object>("share.measure", { grant, geometry, layer: layer || undefined, base });
  return { ...answer, type: geometry.type } as Answer.LineReading | Answer.AreaReading;
}

export function previewUrl({ asset_id }: Answer.SharedFile, options: { width?: number; page?: number } = {}): string {
  const query = Object.entries(options).flatMap(([name, value]) => (value ? [`${name}=${value}`] : []));
  return `_previews/${grant}/${asset_id}${query.length > 0 ? "?" : ""}${query.join("&")}`;
}

/** One file, a sub-folder, or with neither all that the link holds. */
export type Part = { asset_id: string } | { path: string } | Record<string, never>;

export function downloadUrl(part: Part): string {
  return `./${token}/download?${new URLSearchParams({ grant, ...part })}`;
}

/** Throws what a download of this URL would meet. HEAD counts no download. */
export async function probe(url: string): Promise<void> {
  await request(url, { method: "HEAD" });
}
