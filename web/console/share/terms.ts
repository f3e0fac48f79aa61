// A new link's terms, as they are typed and as they are sent.
import type { Policy } from "../account";
import type { Input, Link } from "../api";
import { type Area, geometryOf } from "../map/area";
import { fromField, numberOrNull } from "../units";
import { type Expiry, expiryInput, usualExpiry } from "./expiry";
import { ALL_KINDS, type Kind, type Reach } from "./shows";

/** Plain JSON, since the browser keeps it across a reload. */
export interface Terms {
  label: string;
  expiry: Expiry;
  hasPassword: boolean;
  password: string;
  mayDownload: boolean;
  shows: Kind[];
  maxViews: string;
  maxDownloads: string;
  tiles: string;
  bytes: string;
  area: Area | null;
  maxZoom: string;
  watermark: string;
  slug: string;
  notify: boolean;
  purge: boolean;
}

/** 32 signs that are not mistaken for one another, so 80 bits in all. */
const SIGNS = "abcdefghijkmnpqrstuvwxyz23456789";

export function newPassword(): string {
  const group = () =>
    Array.from(crypto.getRandomValues(new Uint8Array(4)), (byte) => SIGNS[byte % SIGNS.length]).join("");
  return Array.from({ length: 4 }, group).join("-");
}

export function usualTerms(policy: Policy): Terms {
  const empty = {
    label: "",
    maxViews: "",
    maxDownloads: "",
    tiles: "",
    bytes: "",
    maxZoom: "",
    watermark: "",
    slug: "",
  };
  const off = { mayDownload: false, notify: false, purge: false, area: null };
  return { ...empty, ...off, shows: ALL_KINDS, expiry: usualExpiry(policy), hasPassword: true, password: newPassword() };
}

/** The originals would give away what these hold back. */
export const isNarrowed = ({ area, maxZoom, watermark }: Terms): boolean =>
  Boolean(area || maxZoom || watermark.trim());

export const mayDownload = (terms: Terms): boolean => terms.mayDownload && !isNarrowed(terms);

export const isNarrowedLink = (link: Link): boolean =>
  link.has_area || link.max_zoom !== null || link.watermark !== null;

export function reachOf(terms: Terms, target_type: Reach["target_type"]): Reach {
  return {
    target_type,
    permission: mayDownload(terms) ? "download" : "view",
    browse: true,
    shows: terms.shows,
    has_area: terms.area !== null,
    max_zoom: numberOrNull(terms.maxZoom),
  };
}

export function budgetOf(tiles = "", bytes = ""): { tiles: number | null; bytes_out: number | null } | null {
  return tiles || bytes ? { tiles: fromField("tiles", tiles), bytes_out: fromField("bytes_out", bytes) } : null;
}

export function inputOf(terms: Terms): Omit<Input<"share.link.create">, "target_type" | "target_id"> {
  return {
    ...expiryInput(terms.expiry),
    label: terms.label.trim() || null,
    permission: mayDownload(terms) ? "download" : "view",
    browse: true,
    shows: mayDownload(terms) ? ALL_KINDS : terms.shows,
    password: terms.hasPassword ? terms.password : null,
    max_views: numberOrNull(terms.maxViews),
    max_downloads: mayDownload(terms) ? numberOrNull(terms.maxDownloads) : null,
    budget: budgetOf(terms.tiles, terms.bytes),
    area: terms.area && geometryOf(terms.area),
    max_zoom: numberOrNull(terms.maxZoom),
    watermark: terms.watermark.trim() || null,
    slug: terms.slug.trim() || null,
    notify: terms.notify,
    purge_target: terms.purge,
  };
}
