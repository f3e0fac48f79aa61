// The line or outline that is being measured, with handles to move its points.
import * as leaflet from "leaflet";
import type { Measurable, Position } from "../../answers";
import { onKeys } from "../../dom";
import { words } from "../../words";

export type Kind = "line" | "area";

/** A feature with more points is measured as it is. */
const MOST_HANDLES = 100;
const [STEP, FINE_STEP] = [10, 1];
const HANDLE = leaflet.divIcon({ className: "handle", iconSize: [28, 28] });

const toPosition = ({ lng, lat }: leaflet.LatLng): Position => [Math.max(-180, Math.min(180, lng)), lat];
const toSpots = (ring: Position[]) => ring.map(([lon, lat]) => leaflet.latLng(lat, lon));

export class Sketch {
  kind: Kind = "line";
  points: leaflet.LatLng[] = [];
  isFinished = false;
  private holes: leaflet.LatLng[][] = [];
  private past: Pick<Sketch, "kind" | "points" | "isFinished">[] = [];
  private readonly paths = leaflet.layerGroup();
  private readonly handles = leaflet.layerGroup();

  constructor(
    private readonly map: leaflet.Map,
    private readonly onChange: () => void,
  ) {
    map.addLayer(this.paths).addLayer(this.handles);
  }

  /** Null while it has too few points. */
  get geometry(): Measurable | null {
    const { points, kind, holes } = this;
    if (points.length < (kind === "line" ? 2 : 3)) return null;
    if (kind === "line") return { type: "LineString", coordinates: points.map(toPosition) };
    return {
      type: "Polygon",
      coordinates: [points, ...holes].map((ring) => [...ring, ...ring.slice(0, 1)].map(toPosition)),
    };
  }

  get canUndo(): boolean {
    return this.past.length > 0;
  }

  change(changes: Partial<Pick<Sketch, "kind" | "points" | "isFinished">>): void {
    const { kind, points, isFinished } = this;
    if (changes.points) this.past.push({ kind, points, isFinished });
    Object.assign(this, changes);
    this.isFinished &&= this.geometry !== null;
    this.draw();
  }

  /** A second press on the last point finishes it, and one on the first closes it. */
  add(spot: leaflet.LatLng): void {
    if (this.isFinished) return;
    const pixel = (it: leaflet.LatLng) => this.map.latLngToContainerPoint(it);
    const isOn = (it?: leaflet.LatLng) => it && pixel(it).distanceTo(pixel(spot)) < 3;
    if (isOn(this.points.at(-1))) this.change({ isFinished: true });
    else if (isOn(this.points[0]) && this.points.length > 2) this.change({ kind: "area", isFinished: true });
    else this.change({ points: [...this.points, spot] });
  }

  undo(): void {
    Object.assign(this, this.past.pop());
    this.draw();
  }

  /** Starts again, empty or from a feature. */
  reset(from?: Measurable): void {
    const rings =
      from?.type === "Polygon" ? from.coordinates.map((ring) => ring.slice(0, -1)) : [from?.coordinates ?? []];
    const [points = [], ...holes] = rings.map(toSpots);
    if (from) this.kind = from.type === "Polygon" ? "area" : "line";
    Object.assign(this, { points, holes, past: [], isFinished: Boolean(from) });
    this.draw();
  }

  private drawPaths(points: leaflet.LatLng[]): void {
    this.paths.clearLayers();
    if (points.length < 2) return;
    for (const className of ["sketch-edge", `sketch ${this.kind}`]) {
      const options = { className, interactive: false };
      this.paths.addLayer(
        this.kind === "area" ? leaflet.polygon([points, ...this.holes], options) : leaflet.polyline(points, options),
      );
    }
  }

  private draw(): void {
    const nodes = () => this.handles.getLayers().map((handle) => (handle as leaflet.Marker).getElement());
    const focused = nodes().findIndex((node) => node === document.activeElement);
    this.drawPaths(this.points);
    this.handles.clearLayers();
    if (this.points.length <= MOST_HANDLES || !this.isFinished)
      this.points.forEach((spot, at) => this.addHandle(spot, at));
    if (focused >= 0) (nodes()[focused] ?? this.map.getContainer()).focus({ preventScroll: true });
    this.onChange();
  }

  private addHandle(spot: leaflet.LatLng, at: number): void {
    const handle = leaflet.marker(spot, { icon: HANDLE, draggable: true, title: words.pointNumber(at + 1) });
    this.handles.addLayer(handle);
    const movedTo = (next: leaflet.LatLng) => this.points.map((old, index) => (index === at ? next : old));
    const press = () => (at === 0 || at === this.points.length - 1) && this.add(spot);
    handle.on({
      drag: () => this.drawPaths(movedTo(handle.getLatLng())),
      dragend: () => this.change({ points: movedTo(handle.getLatLng()) }),
      click: press,
    });
    const nudge = (across: number, down: number) => (event: KeyboardEvent) => {
      const step = leaflet.point(across, down).multiplyBy(event.shiftKey ? FINE_STEP : STEP);
      this.change({ points: movedTo(this.map.unproject(this.map.project(spot).add(step))) });
    };
    const remove = () => this.change({ points: this.points.filter((_, index) => index !== at) });
    const arrows = { ArrowLeft: nudge(-1, 0), ArrowRight: nudge(1, 0), ArrowUp: nudge(0, -1), ArrowDown: nudge(0, 1) };
    onKeys(handle.getElement() as HTMLElement, {
      ...arrows,
      Delete: remove,
      Backspace: remove,
      Enter: () => void press(),
    });
  }
}
