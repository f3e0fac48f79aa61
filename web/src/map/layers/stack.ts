// Which layers show, in what order, and which two are compared.
import type * as leaflet from "leaflet";
import type { Layer } from "../../answers";
import { showNotice } from "../../controls";
import { whyInterrupted } from "../../messages";
import type { MapLayer } from "./layer";
import { Raster } from "./raster";
import { Vector } from "./vector";

/** Apart from each other, and from the greens and browns of imagery. */
const COLORS = ["#ff8a00", "#00b4f0", "#f0409c", "#a078ff", "#ffd400", "#00c896"];
const DEEPEST_ZOOM = 30;

export type Pair = [left: MapLayer, right: MapLayer];

export class Stack {
  readonly layers: MapLayer[];
  pair: Pair | null = null;
  private topRank = 0;
  private readonly listeners: (() => void)[] = [];

  constructor(
    private readonly map: leaflet.Map,
    offered: Layer[],
  ) {
    let vectors = 0;
    this.layers = offered.map((info) =>
      info.kind === "raster" ? new Raster(map, info) : new Vector(map, info, COLORS[vectors++ % COLORS.length] ?? ""),
    );
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  /** From the top down. Vectors lie over images, and a comparison hides the images that are not part of it. */
  get shown(): MapLayer[] {
    const { pair } = this;
    const isShown = (layer: MapLayer) => pair?.includes(layer) || (layer.isOn && (!pair || layer instanceof Vector));
    const isVector = (layer: MapLayer) => Number(layer instanceof Vector);
    return this.layers.filter(isShown).sort((one, other) => isVector(other) - isVector(one) || other.rank - one.rank);
  }

  get shownRasters(): Raster[] {
    return this.shown.filter((layer) => layer instanceof Raster);
  }

  get rasters(): Raster[] {
    return this.layers.filter((layer) => layer instanceof Raster);
  }

  /** What is switched on goes on top, or the switch would seem to do nothing. Call `update` after it. */
  raise(layer: MapLayer): void {
    Object.assign(layer, { isOn: true, rank: ++this.topRank });
  }

  turn(layer: MapLayer, isOn: boolean): void {
    if (this.pair && (layer instanceof Raster || this.pair.includes(layer))) {
      // The comparison ends, and leaves on what the list showed as on.
      const shown = this.shown.reverse();
      for (const raster of this.rasters) raster.isOn = false;
      for (const each of shown) this.raise(each);
      this.pair = null;
    }
    if (isOn) this.raise(layer);
    else layer.isOn = false;
    this.update();
  }

  compare(pair: Pair | null): void {
    this.pair = pair;
    this.update();
  }

  restyle(layer: Raster, profile: string | undefined): void {
    layer.profile = profile;
    if (layer.isDrawn) void this.load(layer);
    this.update();
  }

  /** Makes the map show what has been set. */
  update(): void {
    const { shown } = this;
    for (const layer of this.layers) {
      if (!layer.isDrawn || shown.includes(layer)) continue;
      layer.isDrawn = false;
      layer.erase();
    }
    shown.forEach((layer, depth) => {
      Object.assign(layer.pane.style, { zIndex: shown.length - depth, opacity: layer.opacity });
      if (!layer.isDrawn) void this.load(layer);
    });
    const depths = shown.map((layer) => layer.deepestZoom ?? DEEPEST_ZOOM);
    if (depths.length > 0) this.map.setMaxZoom(Math.min(DEEPEST_ZOOM, Math.max(...depths)));
    for (const listener of this.listeners) listener();
  }

  private async load(layer: MapLayer): Promise<void> {
    layer.isDrawn = layer.isLoading = true;
    try {
      await layer.draw();
    } catch (failure) {
      showNotice(`${layer.info.name}: `, whyInterrupted(failure));
      // One that has been drawn in another style stays as it was.
      if (layer instanceof Raster) layer.profile = layer.tiles?.profile;
      layer.isOn &&= layer.pane.hasChildNodes();
      if (!layer.pane.hasChildNodes() && this.pair?.includes(layer)) this.pair = null;
    }
    layer.isLoading = false;
    this.update();
  }
}
