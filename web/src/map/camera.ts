// The Leaflet map, and the ways to move it.
import * as leaflet from "leaflet";
import { box, element, onKeys } from "../dom";
import { words } from "../words";

const ZOOMS_TO_A_SPECK = 3;
/** For a layer that is a single point. */
const DEEPEST_FIT = 19;
const GAP = 12;
const [STEP, FINE_STEP] = [50, 5];
const prefersStillness = matchMedia("(prefers-reduced-motion: reduce)").matches;

export class Camera {
  readonly map: leaflet.Map;
  readonly node = element("div", { className: "canvas", tabIndex: 0, role: "application", "aria-label": words.map });
  /** Says what the keys do, while they are in use. */
  readonly hint = element("p", { id: "keys", className: "keys floating" });

  private shift = leaflet.point(0, 0);

  /** `stage` must be laid out already. */
  constructor(private readonly stage: HTMLElement) {
    this.node.setAttribute("aria-describedby", this.hint.id);
    stage.append(this.node, box("crosshair"), this.hint);
    const motion = { zoomAnimation: !prefersStillness, fadeAnimation: !prefersStillness, inertia: !prefersStillness };
    const own = { zoomControl: false, attributionControl: false, keyboard: false, trackResize: false };
    this.map = leaflet.map(this.node, { ...own, ...motion, zoomSnap: 0.25, minZoom: 0, maxZoom: 30 });
    new ResizeObserver(() => this.map.invalidateSize()).observe(this.node);
    this.takeKeys();
  }

  /** Leaflet's own keys drop presses while it glides, and have no step fine enough for measuring. */
  private takeKeys(): void {
    const { map, node } = this;
    const pan = (across: number, down: number) => (event: KeyboardEvent) =>
      map.panBy(leaflet.point(across, down).multiplyBy(event.shiftKey ? FINE_STEP : STEP), { animate: false });
    const [zoomIn, zoomOut] = [() => map.zoomIn(), () => map.zoomOut()];
    const arrows = { ArrowLeft: pan(-1, 0), ArrowRight: pan(1, 0), ArrowUp: pan(0, -1), ArrowDown: pan(0, 1) };
    onKeys(node, { ...arrows, "+": zoomIn, "=": zoomIn, "-": zoomOut, _: zoomOut });
    // The crosshair shows from the first key to the next touch of the mouse.
    this.stage.addEventListener("keydown", () => this.stage.classList.add("by-keys"), true);
    node.addEventListener("keyup", () => this.stage.classList.add("by-keys"));
    this.stage.addEventListener("pointerdown", () => this.stage.classList.remove("by-keys"), true);
  }

  /** What the open panels leave of the map, as Leaflet takes it. */
  private get padding() {
    const frame = this.node.getBoundingClientRect();
    const [topLeft, bottomRight] = [leaflet.point(GAP, GAP), leaflet.point(GAP, GAP)];
    for (const panel of this.stage.querySelectorAll(".panel:not([hidden])")) {
      const { left, right, top, width } = panel.getBoundingClientRect();
      if (width > frame.width * 0.8) bottomRight.y = frame.bottom - top + GAP;
      else if (left - frame.left < frame.right - right) topLeft.x = right - frame.left + GAP;
      else bottomRight.x = frame.right - left + GAP;
    }
    return { paddingTopLeft: topLeft, paddingBottomRight: bottomRight };
  }

  fit(bounds: leaflet.LatLngBounds, animate?: boolean): void {
    const isPoint = bounds.getNorthEast().equals(bounds.getSouthWest());
    const { padding } = this;
    // Where there is room the middle stays the middle, since the crosshair and the divider start there.
    const side = Math.max(padding.paddingTopLeft.x, padding.paddingBottomRight.x);
    if (side * 3 < this.map.getSize().x) padding.paddingTopLeft.x = padding.paddingBottomRight.x = side;
    this.map.fitBounds(bounds, { ...padding, animate, maxZoom: isPoint ? DEEPEST_FIT : undefined });
  }

  /** Goes there, unless enough of it shows from here. */
  bringIntoView(bounds: leaflet.LatLngBounds): void {
    const { map } = this;
    const isSpeck = Math.min(map.getBoundsZoom(bounds), DEEPEST_FIT) - map.getZoom() > ZOOMS_TO_A_SPECK;
    const isNear = bounds.contains(map.getCenter()) || map.getBounds().pad(-0.1).contains(bounds.getCenter());
    if (isSpeck || !isNear) this.fit(bounds, false);
  }

  /** Keeps the map's middle in the middle of what shows, while a panel covers much of a small screen. */
  makeRoom(isCovered: boolean): void {
    const { paddingTopLeft, paddingBottomRight } = this.padding;
    const shift = paddingBottomRight
      .subtract(paddingTopLeft)
      .multiplyBy(isCovered ? 0.5 : 0)
      .round();
    if (shift.equals(this.shift)) return;
    this.map.panBy(shift.subtract(this.shift), { animate: false });
    this.shift = shift;
  }

  /** Slides the map until no panel hides the spot. */
  uncover(spot: leaflet.LatLng): void {
    this.map.panInside(spot, { ...this.padding, animate: !prefersStillness });
  }
}
