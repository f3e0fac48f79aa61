// The sizes of files, which a link with an area withholds: they would tell of the ground outside it.
import type { Visit } from "../answers";
import { fileSize } from "../format";
import { words } from "../words";

export function shownSize(visit: Visit, bytes: number): string {
  return visit.has_area ? "" : fileSize(bytes);
}

export function countAndSize(visit: Visit, files: number, bytes: number): string {
  return [words.fileCount(files), shownSize(visit, bytes)].filter(Boolean).join(" · ");
}
