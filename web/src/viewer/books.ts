// What can be leafed through: the pages of a PDF, or the photos of a folder.
import type { SharedFile } from "../answers";
import { previewUrl } from "../api";
import type { Listing } from "../files/listing";
import { place, record } from "../place";
import { words } from "../words";

export interface Book {
  kind: "pages" | "photos";
  start: number;
  /** The leaves that are known so far, and whether there may be more. */
  extent(): { count: number; isOpenEnded: boolean };
  leaf(index: number): { alt: string; url(width: number): string };
  opened(index: number): void;
  /** Fetches more of the list, until it has this leaf or ends. */
  extend?(index: number): Promise<void>;
}

export function pagesOf(file: SharedFile): Book {
  const count = file.pages ?? 1;
  return {
    kind: "pages",
    start: Math.max(0, Math.min(count, parseInt(place("page")) || 1) - 1),
    extent: () => ({ count, isOpenEnded: false }),
    leaf: (index) => ({
      alt: `${file.name}, ${words.pageNumber(index + 1)}`,
      url: (width) => previewUrl(file, { page: index + 1, width }),
    }),
    opened: (index) => record({ page: index > 0 ? String(index + 1) : "" }),
  };
}

export function photosAround(first: SharedFile, listing?: Listing, onTurn?: (file: SharedFile) => void): Book {
  const photos = () =>
    listing?.files.filter((file) => file === first || (file.preview === "image" && !file.layer)) ?? [first];
  const photo = (index: number) => photos()[index] ?? first;
  return {
    kind: "photos",
    start: Math.max(0, photos().indexOf(first)),
    extent: () => ({ count: photos().length, isOpenEnded: listing?.isComplete === false }),
    leaf: (index) => ({ alt: photo(index).name, url: (width) => previewUrl(photo(index), { width }) }),
    opened: (index) => onTurn?.(photo(index)),
    async extend(index) {
      while (listing && !listing.isComplete && index >= photos().length) await listing.more();
    },
  };
}
