import type { TileJson } from "../api";
import { showDialog } from "../controls";
import { element } from "../dom";
import { moment } from "../format";

async function copy(field: HTMLTextAreaElement): Promise<boolean> {
  field.focus();
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    return true;
  } catch {
    // Plain http has no clipboard API.
    return document.execCommand("copy");
  }
}

export async function useInQgis(tiles: TileJson): Promise<void> {
  const field = element("textarea", { value: tiles.tiles[0], readOnly: true, rows: 4, spellcheck: false });
  field.setAttribute("aria-label", "XYZ URL");
  const status = element("p", { className: "copied" });
  status.setAttribute("role", "status");
  const steps = [
    "In QGIS, choose Layer › Add Layer › Add XYZ Layer.",
    "Choose New, give it a name and paste the URL.",
    `Set the maximum zoom level to ${tiles.maxzoom} or more, and add the layer.`,
  ];
  const terms = `The URL expires on ${moment(tiles.expires_at)}. Until then anyone who has it can see the image.`;
  showDialog(
    "Use in QGIS",
    status,
    field,
    element("ol", {}, ...steps.map((step) => element("li", {}, step))),
    element("p", { className: "terms muted" }, terms),
  );
  status.textContent = (await copy(field)) ? "Copied to your clipboard." : "Copy this URL:";
}
