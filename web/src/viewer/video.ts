import type { SharedFile, Visit } from "../answers";
import { downloadUrl, probe } from "../api";
import { aside, note } from "../controls";
import { type Child, box, element, fill } from "../dom";
import { recount } from "../files/download";
import { whyInterrupted } from "../messages";
import { words } from "../words";

export function isVideo({ content_type, name }: SharedFile): boolean {
  return content_type.startsWith("video/") || /\.(mp4|m4v|mov|webm|ogv)$/i.test(name);
}

/** Playing counts as the file's download, so nothing is fetched before a press on Play. */
export function player(visit: Visit, { asset_id, name }: SharedFile): HTMLElement {
  const src = downloadUrl({ asset_id });
  const video = element("video", { controls: true, preload: "none", playsInline: true, "aria-label": name, src });
  const node = box("centred", video, visit.remaining_downloads !== null && aside(words.playingCounts));
  video.onloadedmetadata = () => recount(visit);
  video.onerror = async () => fill(node, note(await probe(src).then((): Child => words.cannotPlay, whyInterrupted)));
  return node;
}
