// Tiles come from an operation, so no URL carries the session.
import * as leaflet from "leaflet";
import { type Input, type Output, ProblemError, op } from "../api";

export type Drawing = Omit<Input<"library.tile">, "z" | "x" | "y" | "area_key">;

export const DEEPEST_ZOOM = 24;

export class Tiles extends leaflet.GridLayer {
  readonly #fetches = new WeakMap<HTMLElement, AbortController>();
  /** An area may have 10,000 points, so it goes with one tile, and the others name it by this key. */
  readonly #areaKey = crypto.getRandomValues(new Uint32Array(4)).join("-");
  /** Settles once the server has been sent the area. */
  #areaSent?: Promise<unknown>;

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

  async #fetch({ z, x, y }: leaflet.Coords, signal: AbortSignal): Promise<Output<"library.tile">> {
    const { area, ...drawing } = this.drawing;
    const input = { ...drawing, z, x, y, format: "webp", quality: 85 } as const;
    if (!area) return op("library.tile", input, signal);
    const named = { ...input, area_key: this.#areaKey };
    if (!this.#areaSent) {
      // The other tiles wait for it, so it is not given up with its own.
      const first = op("library.tile", { ...named, area });
      this.#areaSent = first.catch(() => undefined);
      return first;
    }
    await this.#areaSent;
    return op("library.tile", named, signal).catch((failure: unknown) => {
      // The server has made room, or this tile reached another instance.
      if (!(failure instanceof ProblemError && failure.code === "area_not_kept")) throw failure;
      return op("library.tile", { ...named, area }, signal);
    });
  }

  protected override createTile(coords: leaflet.Coords, done: leaflet.DoneCallback): HTMLElement {
    const [tile, control] = [
      Object.assign(document.createElement("canvas"), { width: 256, height: 256 }),
      new AbortController(),
    ];
    this.#fetches.set(tile, control);
    const draw = async () => {
      const bytes = await this.#fetch(coords, control.signal);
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
