// A folder or a file in a listing. Styles lay the same row out as a line or as a tile.
import type { Folder, Layers, SharedFile, Visit } from "../answers";
import { type Child, box, element } from "../dom";
import { day } from "../format";
import { type IconName, icon } from "../icons";
import { linkTo } from "../place";
import { isVideo } from "../viewer/video";
import { words } from "../words";
import { downloadIcon } from "./download";
import { showThumbnail } from "./thumbnails";
import { shownSize } from "./sizes";

export interface MapAccess extends Layers {
  showLayer(id: string): void;
}

/** `where` is the path, of which search results show the folder. */
function label(name: string, facts: Child[], where?: string): HTMLElement {
  const folder = where?.slice(0, Math.max(0, where.lastIndexOf("/")));
  return box(
    "label",
    element("span", { className: "name" }, element("bdi", {}, name)),
    folder && element("span", { className: "where muted" }, element("bdi", {}, folder)),
    element("span", { className: "size muted" }, facts.filter(Boolean).join(" · ")),
  );
}

export function folderRow(visit: Visit, { name, path, files, size }: Folder, isResult: boolean): HTMLElement {
  const text = label(name, [words.fileCount(files), shownSize(visit, size)], isResult ? path : undefined);
  const link = linkTo({ folder: path, search: "" }, box("thumb folder", icon("folder")), text);
  link.className = "entry";
  return element("li", {}, link, downloadIcon(visit, `${name}.zip`, { path }));
}

function iconOf(file: SharedFile): IconName {
  if (isVideo(file)) return "video";
  if (file.preview === "image") return "photo";
  return file.preview ? "text" : "file";
}

export function fileRow(visit: Visit, map: MapAccess, file: SharedFile, isResult: boolean): HTMLElement {
  const { asset_id, name, path, size, modified_at } = file;
  const withId = (wanted: string) => map.layers.find(({ id }) => id === wanted);
  const isUndrawn = map.undrawn.some(({ id }) => id === file.layer);
  // An item's only image is drawn as the whole item, under no id.
  const layer = file.layer && !file.side_file && !isUndrawn && (withId(file.layer) ?? withId(""));
  const thumb = box("thumb", icon(layer ? "map" : iconOf(file)));
  if (file.preview === "image" && !layer) showThumbnail(thumb, file);
  const text = label(name, [shownSize(visit, size), modified_at && day(modified_at)], isResult ? path : undefined);
  const entry = layer
    ? element("button", { type: "button", title: words.showOnMap, onclick: () => map.showLayer(layer.id) }, thumb, text)
    : linkTo({ file: asset_id }, thumb, text);
  entry.className = "entry";
  entry.dataset.file = asset_id;
  return element("li", {}, entry, downloadIcon(visit, name, { asset_id }));
}
