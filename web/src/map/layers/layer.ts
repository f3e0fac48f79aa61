import * as leaflet from "leaflet";
import type { Layer } from "../../answers";

/** Holds a pane for each layer, between the base map and what is being measured. */
const PARENT_PANE = "layers";

/** A layer of the link as the visitor has set it. Nothing is fetched or built for it until it is drawn. */
export abstract class MapLayer {
  isOn = false;
  isDrawn = false;
  isLoading = false;
  opacity = 1;
  /** The highest is on top. */
  rank = 0;
  readonly bounds: leaflet.LatLngBounds;

  constructor(
    protected readonly map: leaflet.Map,
    readonly info: Layer,
  ) {
    const [west, south, east, north] = info.bounds;
    this.bounds = leaflet.latLngBounds([south, west], [north, east]);
  }

  protected get paneName(): string {
    const name = `layer-${leaflet.Util.stamp(this)}`;
    const parent = this.map.getPane(PARENT_PANE) ?? this.map.createPane(PARENT_PANE);
    if (!this.map.getPane(name)) this.map.createPane(name, parent);
    return name;
  }

  get pane(): HTMLElement {
    return this.map.getPane(this.paneName) as HTMLElement;
  }

  /** The deepest zoom that is of use for it, once it has loaded. */
  abstract get deepestZoom(): number | undefined;
  abstract draw(): Promise<void>;
  abstract erase(): void;
}
