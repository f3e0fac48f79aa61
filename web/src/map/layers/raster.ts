import type { TileLayer } from "leaflet";
import type { TileJson } from "../../answers";
import { isRefusal, tileJson } from "../../api";
import { turns } from "../../dom";
import { watchFailedTiles } from "./failed-tiles";
import { MapLayer } from "./layer";
import { tileLayer } from "./tiles";

const ZOOMS_PAST_NATIVE = 4;
/** Leaflet's, for a tile that has loaded. */
const FADE_MS = 200;

export class Raster extends MapLayer {
  /** The style that the visitor chose, if any. */
  profile?: string;
  tiles?: TileJson;
  private grids: TileLayer[] = [];
  private readonly nextTurn = turns();

  get deepestZoom(): number | undefined {
    return this.tiles && this.tiles.maxzoom + ZOOMS_PAST_NATIVE;
  }

  /** By the server's guess, or because the visitor shows it as terrain. */
  get holdsHeights(): boolean {
    return this.info.content === "heights" || ["elevation", "hillshade"].includes(this.tiles?.profile ?? "");
  }

  /** An address may name a style that is garbled or has been deleted, which is no reason for a blank map. */
  private async describe(): Promise<TileJson> {
    try {
      return await tileJson(this.info.id, this.profile);
    } catch (failure) {
      if (this.tiles || !this.profile || !isRefusal(failure, 404, 422)) throw failure;
      this.profile = undefined;
      return tileJson(this.info.id);
    }
  }

  async draw(): Promise<void> {
    const isLatest = this.nextTurn();
    const tiles = await this.describe();
    if (!isLatest()) return;
    this.tiles = tiles;
    // The picture that is there stays until the next has loaded.
    const before = this.grids.filter((grid) => grid.getContainer()?.querySelector(".leaflet-tile-loaded"));
    for (const grid of this.grids) if (!before.includes(grid)) grid.remove();
    // A new one each time: Leaflet's redraw, which setUrl calls, asks for tiles at the map's fractional zoom.
    const grid = tileLayer(tiles, { bounds: this.bounds, pane: this.paneName });
    watchFailedTiles(grid);
    grid.once("load", () => setTimeout(() => before.forEach((old) => old.remove()), FADE_MS));
    this.grids = [...before, grid.addTo(this.map)];
  }

  erase(): void {
    this.nextTurn();
    for (const grid of this.grids.splice(0)) grid.remove();
  }
}
