// A text file, as what its name says it is.
import type { SharedFile } from "../answers";
import { previewUrl } from "../api";
import { note } from "../controls";
import { type Child, element } from "../dom";
import { markdown } from "../views/markdown";
import { words } from "../words";
import { fetchPreview } from "./previews";
import { table } from "./table";

export const isTable = ({ name }: SharedFile) => /\.(csv|tsv|tab)$/i.test(name);

function plain(text: string): HTMLElement {
  return element("pre", { className: "plain", dir: "auto" }, text);
}

export async function textOf(file: SharedFile): Promise<Child[]> {
  const response = await fetchPreview(previewUrl(file));
  const [text, isCut] = [await response.text(), response.headers.get("x-preview-truncated") === "true"];
  if (!text.trim()) return [note(words.emptyFile)];
  const remark = isCut && note(words.onlyTheStart);
  if (/\.(md|markdown)$/i.test(file.name)) return [remark, await markdown(text)];
  return [remark, isTable(file) ? await table(text, isCut).catch(() => plain(text)) : plain(text)];
}
