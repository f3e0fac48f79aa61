// Tiles come from an operation, so no URL carries the session.
import * as leaflet from "leaflet";
import { type Input, op } from "../api";

export type Drawing = Omit<Input<"library.tile">, "z" | "x" | "y">;

export const DEEPEST_ZOOM = 24;

export class Tiles extends leaflet.GridLayer {
  readonly #fetches = new WeakMap<HTMLElement, AbortController>();

  /** `onFetched` gets each tile's failure, or undefined. */
  constructor(
    readonly drawing: Drawing,
    bounds: leaflet.LatLngBounds,
    readonly onFetched: (failure: unknown) => void,
  ) {
    // Tiles are billed, so none are fetched for the zooms that a pinch only passes through.
    super({ bounds, maxZoom: DEEPEST_ZOOM, updateWhenZooming: false });
    this.on("tileunload", ({ tile }) => this.#fetches.get(tile)?.abort());
  }

  protected override createTile({ z, x, y }: leaflet.Coords, done: leaflet.DoneCallback): HTMLElement {
    const [tile, control] = [
      Object.assign(document.createElement("canvas"), { width: 256, height: 256 }),
      new AbortController(),
    ];
    this.#fetches.set(tile, control);
    const draw = async () => {
      const bytes = await op("library.tile", { ...this.drawing, z, x, y, format: "webp", quality: 85 }, control.signal);
      tile.getContext("2d")?.drawImage(await createImageBitmap(new Blob([bytes])), 0, 0);
    };
    void draw()
      .catch((failure: unknown) => failure)
      .then((failure) => {
        if (control.signal.aborted) return;
        this.onFetched(failure);
        done(undefined, tile);
      });
    return tile;
  }
}
