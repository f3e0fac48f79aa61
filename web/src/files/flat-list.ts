// An item's files by name and size: all that a link without `browse` shows of them.
import type { Asset, Visit } from "../answers";
import { note } from "../controls";
import { box, element } from "../dom";
import { icon } from "../icons";
import { appendInBatches } from "../views/in-batches";
import { words } from "../words";
import { downloadIcon } from "./download";
import { shownSize } from "./sizes";

export function flatList(visit: Visit, assets: Asset[]): HTMLElement {
  if (assets.length === 0) return note(words.nothingHere);
  const list = element("ul", { className: "files list" });
  appendInBatches(list, assets, ({ id, name, size }) => {
    const label = box(
      "label",
      element("span", { className: "name" }, element("bdi", {}, name)),
      element("span", { className: "size muted" }, shownSize(visit, size)),
    );
    const action = assets.length > 1 && downloadIcon(visit, name, { asset_id: id });
    return element("li", {}, box("entry", box("thumb", icon("file")), label), action);
  });
  return list;
}
