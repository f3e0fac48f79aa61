// A file of a folder, shown over the whole window.
import type { SharedFile, Visit } from "../answers";
import { iconButton, note } from "../controls";
import { box, element, fill, focusQuietly } from "../dom";
import { downloadIcon, downloadsLeft } from "../files/download";
import type { Listing } from "../files/listing";
import { withCause } from "../messages";
import { leave, record } from "../place";
import { words } from "../words";
import { fileContent } from "./content";

let shown: { dialog: HTMLDialogElement; file: SharedFile } | undefined;

/** Returns the file that was showing. */
export function closeViewer(): SharedFile | undefined {
  const closed = shown;
  shown = undefined;
  closed?.dialog.close();
  closed?.dialog.remove();
  return closed?.file;
}

export function openViewer(visit: Visit, first: SharedFile, listing: Listing, whyUndrawn?: string): void {
  const dialog = element("dialog", { className: "viewer" });
  const [title, action] = [element("h2", { dir: "auto", tabIndex: -1 }), box("actions")];
  const name = (file: SharedFile) => {
    shown = { dialog, file };
    title.textContent = file.name;
    dialog.setAttribute("aria-label", file.name);
    fill(action, downloadIcon(visit, file.name, { asset_id: file.asset_id }));
    record({ file: file.asset_id });
  };
  name(first);
  const content = fileContent(visit, first, listing, name);
  const bar = box(
    "bar",
    iconButton("close", words.close, () => dialog.close()),
    title,
    action,
  );
  const top = element("div", {}, bar, downloadsLeft(visit), whyUndrawn && note(withCause(words.notDrawn, whyUndrawn)));
  fill(dialog, top, content.node);
  dialog.onclose = () => shown?.dialog === dialog && leave("file", { file: "", page: "" });
  content.takeKeys(dialog);
  document.body.append(dialog);
  dialog.showModal();
  // So that the arrow keys scroll at once.
  focusQuietly(dialog.querySelector<HTMLElement>(".reader, .zoomable, video") ?? title);
}
