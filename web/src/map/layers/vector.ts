// A vector file on one canvas, which is drawn again whenever the map comes to rest.
import * as leaflet from "leaflet";
import type { Layer } from "../../answers";
import { features } from "../../api";
import { element, pause, turns } from "../../dom";
import { MapLayer } from "./layer";
import { MARGIN, paint } from "./paint";
import { type Shape, shapeAt, shapesOf } from "./shapes";

/** Around the window, as a share of its size, so that a short drag uncovers no blank. */
const SURROUND = 0.2;
/** Phones refuse larger canvases. */
const MOST_PIXELS = 12e6;
const FEATURES_IN_A_SLICE = 2500;

export class Vector extends MapLayer {
  private shapes: Shape[] = [];
  private loaded?: Promise<void>;
  private overlay?: leaflet.SVGOverlay;
  private readonly nextTurn = turns();
  readonly deepestZoom = 22;

  constructor(
    map: leaflet.Map,
    info: Layer,
    readonly color: string,
  ) {
    super(map, info);
  }

  async draw(): Promise<void> {
    const isLatest = this.nextTurn();
    this.loaded ??= this.load();
    await this.loaded.catch((failure) => {
      this.loaded = undefined;
      throw failure;
    });
    if (!isLatest()) return;
    this.map.on({ moveend: this.repaint, movestart: this.interrupt });
    await this.repaint();
  }

  erase(): void {
    this.nextTurn();
    this.map.off({ moveend: this.repaint, movestart: this.interrupt });
    this.show();
  }

  /** `reach` is in pixels of the screen. */
  shapeAt(spot: leaflet.LatLng, reach: number): Shape | undefined {
    const { x, y } = this.map.project(spot, 0);
    return shapeAt(this.shapes, x, y, reach / 2 ** this.map.getZoom());
  }

  private async load(): Promise<void> {
    const [all, slices] = [await features(this.info.id), [] as Shape[][]];
    for (let at = 0; at < all.length; at += FEATURES_IN_A_SLICE) {
      if (at > 0) await pause(0);
      slices.push(shapesOf(all.slice(at, at + FEATURES_IN_A_SLICE)));
    }
    this.shapes = slices.flat();
  }

  private show(overlay?: leaflet.SVGOverlay): void {
    const old = this.overlay?.getElement();
    this.overlay?.remove();
    // Safari counts a canvas against its limit until it is collected.
    if (old instanceof HTMLCanvasElement) old.width = 0;
    this.overlay = overlay?.addTo(this.map);
  }

  private readonly interrupt = () => void this.nextTurn();

  private readonly repaint = async () => {
    const [{ map }, isLatest] = [this, this.nextTurn()];
    const [view, zoom] = [map.getPixelBounds().pad(SURROUND), map.getZoom()];
    const [first, last] = [map.project(this.bounds.getNorthWest()), map.project(this.bounds.getSouthEast())];
    const [scale, from, to] = [2 ** zoom, view.getTopLeft(), view.getBottomRight()];
    const left = Math.floor(Math.max(from.x, first.x - MARGIN));
    const top = Math.floor(Math.max(from.y, first.y - MARGIN, 0));
    const width = Math.ceil(Math.min(to.x, last.x + MARGIN)) - left;
    const height = Math.floor(Math.min(to.y, last.y + MARGIN, 256 * scale)) - top;
    if (width <= 0 || height <= 0) return this.show();

    const density = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / (width * height)));
    const canvas = element("canvas", { width: Math.round(width * density), height: Math.round(height * density) });
    const context = canvas.getContext("2d");
    if (!context) return;
    context.scale(density, density);
    const slices = paint(context, this.shapes, { left, top, width, height, scale }, this.color);
    while (!slices.next().done) {
      await pause(0);
      if (!isLatest()) return void (canvas.width = 0);
    }
    const corners = leaflet.latLngBounds(
      map.unproject([left, top], zoom),
      map.unproject([left + width, top + height], zoom),
    );
    // This overlay takes any element, and moves and scales it with the map.
    this.show(leaflet.svgOverlay(canvas as Element as SVGElement, corners, { pane: this.paneName }));
  };
}
