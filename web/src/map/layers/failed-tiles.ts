// Tiles that did not load: says why for as long as one is missing, and asks for them again once others load.
import type { TileLayer } from "leaflet";
import { isRefusal, probe } from "../../api";
import { showNotice } from "../../controls";
import type { Child } from "../../dom";
import { whyInterrupted } from "../../messages";
import { words } from "../../words";

const PAUSE_BETWEEN_PROBES_MS = 5000;

function whyMissing(failure: unknown): Child {
  // An answer to HEAD has no body, so the status alone says that the link no longer shows maps.
  if (isRefusal(failure, 403)) return words.notShown;
  return isRefusal(failure, 400, 500) ? words.partNotDrawn : whyInterrupted(failure);
}

export function watchFailedTiles(layer: TileLayer): void {
  const missing = new Set<HTMLImageElement>();
  let notice: HTMLElement | undefined;
  let nextProbe = 0;
  let mayRetry = false;

  layer.on("tileerror", ({ tile }) => {
    missing.add(tile);
    mayRetry = false;
    if (Date.now() < nextProbe) return;
    nextProbe = Date.now() + PAUSE_BETWEEN_PROBES_MS;
    // An <img> does not tell why it failed.
    probe(tile.src).catch((failure) => {
      if (missing.size > 0) notice = showNotice(whyMissing(failure));
    });
  });

  const forget = ({ tile }: { tile: HTMLImageElement }) => {
    if (!missing.delete(tile) || missing.size > 0) return;
    notice?.remove();
    nextProbe = 0;
  };
  layer.on({ tileload: forget, tileunload: forget, tileabort: forget });

  // One more try for each batch that loads without a failure, so a tile that always fails makes no loop.
  layer.on("loading", () => (mayRetry = true));
  layer.on("load", () => {
    if (!mayRetry) return;
    mayRetry = false;
    for (const tile of missing) tile.setAttribute("src", tile.getAttribute("src") ?? "");
  });
}
